"""Options and helpers that several commands share."""

import re
from collections.abc import Iterable
from pathlib import Path

import click

from immviz.spec.location import location_of

_MAX_SIDE = 16_384


def _parse_size(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[xX×](\d{1,9})", text)
    if not match or not all(16 <= int(side) <= _MAX_SIDE for side in match.groups()):
        raise click.BadParameter(f"write it as 1280x720, with each side from 16 to {_MAX_SIDE}.")
    return int(match[1]), int(match[2])


FILE = click.Path(path_type=Path, readable=False)
LOCATION = click.types.FuncParamType(location_of)
"""A file or a URL."""
spec_argument = click.argument("spec", type=LOCATION)
size_option = click.option(
    "--size", default="1280x720", show_default=True, metavar="WxH", callback=_parse_size, help="The size in pixels."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def print_warnings(warnings: Iterable[object]) -> None:
    for warning in warnings:
        click.echo(str(warning), err=True)
