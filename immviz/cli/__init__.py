"""The `immviz` command."""

import gc
import os
import sys
from typing import Any

import click

from immviz import __version__, viewer
from immviz.cli import drawing, reporting, serving
from immviz.cli.windows import expand_arguments
from immviz.problems import SHOW_LESS, InputError, MachineError
from immviz.storage.pipes import noticing_broken_pipes


def _remember_debug(context: click.Context, _option: click.Parameter, value: bool) -> None:
    context.meta["debug"] = value or context.meta.get("debug", False)


class _Commands(click.Group):
    """A command group that turns every failure into a message and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with viewer.reporting_device_loss(), noticing_broken_pipes():
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except BrokenPipeError:  # the reader, such as `head`, has all it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except KeyboardInterrupt:
            ctx.exit(130)
        except BaseException as error:  # not only Exception: a panic in a Rust library isn't one
            if ctx.meta.get("debug") or isinstance(error, SystemExit):
                raise
            if isinstance(error, InputError):
                click.echo(str(error), err=True)
            elif isinstance(error, MachineError):
                click.echo(f"immviz: {error}", err=True)
            elif isinstance(error, MemoryError):
                click.echo(f"immviz: out of memory. {SHOW_LESS}", err=True)
            else:
                click.echo(f"immviz: internal error: {error!r}. Run with --debug, and report it.", err=True)
            ctx.exit(3 if isinstance(error, MachineError | MemoryError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="immviz")
def immviz() -> None:
    """Immersive analytics from a short spec.

    Start with `immviz demo`, or `immviz view table.csv`. Wherever SPEC stands, a data file, a URL, or a Vega-Lite
    or DXR spec serves too.

    The exit status is 0 on success, 1 for a bad spec or bad data, 2 for bad usage, and 3 when this machine lacks
    something.
    """


for _command in (*reporting.COMMANDS, *drawing.COMMANDS, *serving.COMMANDS):
    immviz.add_command(_command)
for _command in (immviz, *immviz.commands.values()):
    _command.params.append(
        click.Option(["--debug"], is_flag=True, expose_value=False, callback=_remember_debug, help="Show tracebacks.")
    )


def main() -> None:
    # Redirected output on Windows would otherwise fail on the first name outside its code page.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Imports make many objects and little garbage, so collect rarely. Freezing skips the collection at exit.
    gc.set_threshold(100_000)
    try:
        immviz(expand_arguments(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:], prog_name="immviz")
    finally:
        gc.freeze()
