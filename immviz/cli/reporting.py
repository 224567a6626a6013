"""The commands that need no GPU."""

import json
from dataclasses import replace
from pathlib import Path

import click

from immviz.cli.options import FILE, LOCATION, json_option, print_warnings, spec_argument
from immviz.problems import InputError, Problem, counted, dotted
from immviz.spec.location import Location


@click.command()
@click.argument("specs", metavar="SPEC...", nargs=-1, required=True, type=LOCATION)
@click.option("--no-data", is_flag=True, help="Check the spec alone, and open none of its data.")
@click.option(
    "--format", "style", type=click.Choice(["text", "json", "github"]), default="text", help="How to print problems."
)
def validate(specs: tuple[Location, ...], no_data: bool, style: str) -> None:
    """Report every problem in specs, with its file, line and column."""
    from immviz.compile import pipeline

    problems = [problem for path in specs for problem in pipeline.validate(path, not no_data)]
    if style == "json":
        click.echo(json.dumps([_as_json(problem) for problem in problems], indent=2))
    else:
        for problem in problems:
            click.echo(_as_github_annotation(problem) if style == "github" else str(problem))
    errors = sum(problem.severity == "error" for problem in problems)
    warnings = len(problems) - errors
    click.echo(f"{counted(len(specs), 'spec')}: {counted(errors, 'error')}, {counted(warnings, 'warning')}.", err=True)
    raise click.exceptions.Exit(1 if errors else 0)


def _as_json(problem: Problem) -> dict[str, object]:
    place = {"file": problem.file, "line": problem.line, "column": problem.column, "path": dotted(problem.path)}
    return place | {"severity": problem.severity, "message": problem.message}


def _as_github_annotation(problem: Problem) -> str:
    def escaped(text: str, special: str) -> str:
        return "".join(f"%{ord(char):02X}" if char in special else char for char in text)

    file, text = escaped(problem.file, "%\r\n:,"), escaped(problem.text, "%\r\n")
    return f"::{problem.severity} file={file},line={problem.line},col={problem.column}::{text}"


@click.command()
@click.argument("data", type=LOCATION)
@json_option
@click.option(
    "--format", "settings", multiple=True, metavar="KEY=VALUE", help="Set a key of data.format, as in sheet=Sales."
)
def describe(data: Location, as_json: bool, settings: tuple[str, ...]) -> None:
    """Show how a table's columns were understood."""
    from pydantic import ValidationError

    from immviz.data import describe as description
    from immviz.data.sources import Sources
    from immviz.spec.explain import explain
    from immviz.spec.given_file import locate_table
    from immviz.spec.source import Data

    url, folder = locate_table(data)
    try:
        source = Data.model_validate({"url": url, "format": dict(map(_format_setting, settings))})
    except ValidationError as error:
        problem = explain({**error.errors()[0], "loc": ("data", *error.errors()[0]["loc"])})
        raise click.BadParameter(problem.text, param_hint="--format") from None
    try:
        table = Sources().open(source, folder)
        summary = description.summary(table)
    except InputError as error:
        raise InputError(*(replace(problem, path=()) for problem in error.problems)) from None
    click.echo(json.dumps(summary, indent=2) if as_json else "\n".join(description.report(table)))
    print_warnings(f"warning: {note}" for note in description.notes(table))


def _format_setting(text: str) -> tuple[str, object]:
    key, _, value = text.partition("=")
    if key in ("header", "quotes"):
        return key, {"true": True, "false": False}.get(value, value)
    if key in ("skipRows", "skipRowsAfterHeader") and value.isdecimal():
        return key, int(value)
    return key, value.split(",") if key == "missing" else value.replace("\\t", "\t")


@click.command()
@click.argument("data", type=LOCATION)
@click.option("--target", metavar="COLUMN", help="The column to explain. Without it, structure is looked for.")
def suggest(data: Location, target: str | None) -> None:
    """Print a spec for a table, with the reasons as comments."""
    from immviz.analysis.suggest.proposal import propose
    from immviz.analysis.suggest.ranking import rank_columns
    from immviz.data.describe import notes
    from immviz.data.formats.detect import is_plain_folder
    from immviz.data.sources import Sources
    from immviz.spec.given_file import is_spec_file, locate_table
    from immviz.spec.source import Data
    from immviz.storage.suggestion import suggestion_text

    if is_spec_file(data):
        raise click.BadParameter("this is a spec. Name its table.", param_hint="DATA")
    name, folder = locate_table(data)
    # From the current folder, where the output will lie.
    url = (folder / name).as_posix() if isinstance(data, Path) else name
    source = (
        {"url": url, "format": "folder"} if url != "-" and isinstance(data, Path) and is_plain_folder(data) else url
    )
    try:
        table = Sources().open(Data.model_validate(source), Path())
        ranking = rank_columns(table, target)
        proposal = propose(table, ranking)
    except InputError as error:
        raise InputError(*(replace(problem, path=()) for problem in error.problems)) from None
    stem = "" if url == "-" else data.name.split(".")[0]
    title = " in ".join(filter(None, (ranking.target.name if ranking.target else "", stem)))[:200]
    click.echo(suggestion_text(({"title": title} if title else {}) | {"data": source}, ranking, proposal), nl=False)
    print_warnings(f"warning: {note}" for note in notes(table))


@click.command()
@spec_argument
def plan(spec: Location) -> None:
    """Print a summary of the render plan, as JSON."""
    from immviz.compile.pipeline import open_scene

    scene = open_scene(spec)
    print_warnings(scene.warnings)
    click.echo(json.dumps(scene.plan.summary(), indent=2))


@click.command()
def schema() -> None:
    """Print the JSON Schema of specs."""
    from immviz.spec.schema import schema_text

    click.echo(schema_text(), nl=False)


@click.command()
@spec_argument
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Write this .yaml or .json file, and print nothing.")
def convert(spec: Location, output: Path | None) -> None:
    """Print a Vega-Lite or DXR spec as a native one, in YAML."""
    from immviz.compile.pipeline import native_spec
    from immviz.importers.writer import spec_text
    from immviz.spec.given_file import SPEC_SUFFIXES
    from immviz.spec.load import MAX_YAML_BYTES
    from immviz.storage.relocation import relocated

    if output and output.suffix.lower() not in SPEC_SUFFIXES:
        raise click.BadParameter("its name must end in .yaml, .yml or .json.", param_hint="-o")
    if output and output.exists() and isinstance(spec, Path) and spec.exists() and output.samefile(spec):
        raise click.BadParameter("this is the spec being converted. Choose another name.", param_hint="-o")
    document, warnings = native_spec(spec)
    print_warnings(warnings)
    as_json = output is not None and output.suffix.lower() == ".json"
    value = relocated(document.value, document.path.parent, output.parent) if output else document.value
    text = spec_text(value, as_json)
    if not as_json and len(text.encode()) > MAX_YAML_BYTES:
        raise click.UsageError("its inline rows make this spec too large to be read as YAML. Give -o a .json file.")
    if output is None:
        click.echo(text, nl=False)
        return
    try:
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise click.BadParameter(f"it can't be written: {error.strerror}.", param_hint="-o") from None


COMMANDS = (validate, describe, suggest, plan, schema, convert)
