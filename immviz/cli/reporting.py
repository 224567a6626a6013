"""The commands that need no GPU."""

import json
from dataclasses import replace
from pathlib import Path

import click

from immviz.cli.options import FILE, json_option, load_scene, spec_argument
from immviz.problems import InputError, Problem, counted, dotted, printable


@click.command()
@click.argument("specs", metavar="SPEC...", nargs=-1, required=True, type=FILE)
@click.option("--no-data", is_flag=True, help="Check the spec alone, and open none of its data.")
@click.option(
    "--format", "style", type=click.Choice(["text", "json", "github"]), default="text", help="How to print problems."
)
def validate(specs: tuple[Path, ...], no_data: bool, style: str) -> None:
    """Report every problem in specs, with its file, line and column."""
    from immviz.compile import pipeline

    problems = [problem for path in specs for problem in pipeline.validate(path, not no_data)]
    if style == "json":
        click.echo(json.dumps([_as_json(problem) for problem in problems], indent=2))
    else:
        for problem in problems:
            click.echo(_as_annotation(problem) if style == "github" else str(problem))
    errors = sum(problem.severity == "error" for problem in problems)
    warnings = len(problems) - errors
    click.echo(f"{counted(len(specs), 'spec')}: {counted(errors, 'error')}, {counted(warnings, 'warning')}.", err=True)
    raise click.exceptions.Exit(1 if errors else 0)


def _as_json(problem: Problem) -> dict[str, object]:
    place = {"file": problem.file, "line": problem.line, "column": problem.column, "path": dotted(problem.path)}
    return place | {"severity": problem.severity, "message": problem.message}


def _as_annotation(problem: Problem) -> str:
    def escaped(text: str, special: str) -> str:
        return "".join(f"%{ord(char):02X}" if char in special else char for char in text)

    file, text = escaped(problem.file, "%\r\n:,"), escaped(problem.text, "%\r\n")
    return f"::{problem.severity} file={file},line={problem.line},col={problem.column}::{text}"


@click.command()
@click.argument("data", type=FILE)
@json_option
def describe(data: Path, as_json: bool) -> None:
    """Show how a table's columns were understood."""
    from immviz.data.describe import describe as summarise
    from immviz.data.sources import Sources
    from immviz.spec.source import Data

    try:
        table = Sources().open(Data(url=str(data)), Path())
        summary = summarise(table)
    except InputError as error:
        raise InputError(*(replace(problem, path=()) for problem in error.problems)) from None
    if as_json:
        click.echo(json.dumps(summary, indent=2))
        return
    keys = ("name", "type", "missing", "min", "max")
    rows = [keys, *([_cell(column[key]) for key in keys] for column in summary["columns"])]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    click.echo(f"{table.label}: {counted(table.rows, 'row')}")
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else printable(str(value))


@click.command()
@spec_argument
def plan(spec: Path) -> None:
    """Print the render plan, as JSON."""
    click.echo(json.dumps(load_scene(spec).plan.summary(), indent=2))


@click.command()
def schema() -> None:
    """Print the JSON Schema of specs."""
    from immviz.spec.schema import schema_text

    click.echo(schema_text(), nl=False)


COMMANDS = (validate, describe, plan, schema)
