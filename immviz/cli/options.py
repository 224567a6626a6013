"""Arguments and steps that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from immviz import viewer

if TYPE_CHECKING:
    from immviz.compile.pipeline import CompiledScene
    from immviz.viewer import App

_MAX_SIDE = 16_384


def _parse_size(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[xX×](\d{1,9})", text)
    if not match or not all(16 <= int(side) <= _MAX_SIDE for side in match.groups()):
        raise click.BadParameter(f"write it as 1280x720, with each side from 16 to {_MAX_SIDE}.")
    return int(match[1]), int(match[2])


FILE = click.Path(path_type=Path, readable=False)
spec_argument = click.argument("spec", type=FILE)
size_option = click.option(
    "--size", default="1280x720", show_default=True, metavar="WxH", callback=_parse_size, help="The size in pixels."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def report_warnings(scene: "CompiledScene") -> "CompiledScene":
    for warning in scene.warnings:
        click.echo(str(warning), err=True)
    return scene


def open_still(path: Path) -> "App":
    """The scene on the GPU, as its spec leaves it."""
    viewer.start_gpu()
    from immviz.data.sources import Sources

    live = viewer.live_scene(path, Sources())
    report_warnings(live.scene)
    return viewer.still(live)


def load_scene(path: Path) -> "CompiledScene":
    from immviz.compile.pipeline import open_scene

    return report_warnings(open_scene(path))
