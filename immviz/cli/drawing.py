"""The commands that need a GPU."""

import json
import platform
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from immviz import __version__, viewer
from immviz.cli.options import FILE, LOCATION, json_option, print_warnings, size_option, spec_argument
from immviz.editing.names import numbered
from immviz.problems import InputError, MachineError, quoted, suggest
from immviz.spec.location import Location

_DEMO = Path(__file__).parents[1] / "demo" / "penguins.yaml"

frames_option = click.option("--frames", type=click.IntRange(min=1), metavar="N", help="Stop after N frames.")
record_option = click.option("--record", type=FILE, metavar="FILE", help="Write each edit to this file as it is made.")
replay_option = click.option("--replay", type=FILE, metavar="FILE", help="Play the edits that --record wrote.")
scene_argument = click.argument("spec", type=LOCATION, required=False)
join_option = click.option("--join", metavar="URL", help="Enter the room that `serve` hosts, in place of a SPEC.")
name_option = click.option("--name", metavar="NAME", help="What the others in the room call you; by default, Guest.")


def _open(
    spec: Location | None, join: str | None, name: str | None, record: Path | None, replay: Path | None
) -> "Callable[[], viewer.App]":
    """Checks the options that choose a scene, and returns a function that makes its app.

    A spec is read at once, so that its errors come before the machine's. A room is joined by that function.
    """
    if join is None:
        if spec is None:
            raise click.UsageError("Missing argument 'SPEC'. Give one, or --join URL.")
        if name is not None:
            raise click.UsageError("--name goes with --join.")
        viewer.start_gpu()
        live = viewer.open_scene(spec)
        print_warnings(live.scene.warnings)
        return partial(viewer.interactive_app, live, record, replay)
    from immviz.rooms.invitation import read_invitation
    from immviz.rooms.protocol import MAX_NAME

    if spec or replay:
        raise click.UsageError("a room sends its own spec. With --join, give neither SPEC nor --replay.")
    if not (name is None or (0 < len(name) <= MAX_NAME and name.isprintable())):
        raise click.BadParameter(f"give 1 to {MAX_NAME} printable characters.", param_hint="--name")
    try:
        invitation = read_invitation(join)
    except InputError as error:
        raise click.BadParameter(error.problems[0].message, param_hint="--join") from None
    viewer.start_gpu()
    return partial(viewer.join, invitation, name or "Guest", record)


def _open_offscreen(path: Location) -> "viewer.App":
    """An app with no window, for the scene as its spec leaves it."""
    viewer.start_gpu()
    from immviz.data.sources import Sources

    live = viewer.open_scene(path, Sources())
    print_warnings(live.scene.warnings)
    return viewer.still_app(live)


@click.command()
@scene_argument
@join_option
@name_option
@size_option
@frames_option
@record_option
@replay_option
@click.option("--simulate-xr", is_flag=True, help="Work a head and two controllers with the keyboard and mouse.")
@click.option("--panel", is_flag=True, help="Start with the panel open. Tab shows and hides it.")
def view(size: tuple[int, int], frames: int | None, simulate_xr: bool, panel: bool, **scene: Any) -> None:
    """Open a spec or a data file in a window.

    It reloads whenever the spec or its data is saved. In the window, H lists the controls and Tab shows the panel.
    """
    make_app = _open(**scene)
    viewer.require_display()
    viewer.desktop().run(make_app(), size, frames, simulate_xr, panel)


def _check_scale(_context: click.Context, _option: click.Parameter, scale: float) -> float:
    if not 0.05 <= scale <= 4:
        raise click.BadParameter("it must be from 0.05 to 4.")
    return scale


@click.command()
@scene_argument
@join_option
@name_option
@frames_option
@click.option("--passthrough", is_flag=True, help="Show the scene in the real room, if the runtime can.")
@click.option(
    "--resolution-scale",
    default=1.0,
    show_default=True,
    metavar="S",
    callback=_check_scale,
    help="Multiplies each eye's width and height; less is faster.",
)
@click.option(
    "--window",
    type=click.Choice(["mirror", "camera", "none"]),
    default="mirror",
    show_default=True,
    help="Whether the desktop window mirrors the headset or has its own camera. M switches.",
)
@size_option
@record_option
@replay_option
def xr(
    frames: int | None, passthrough: bool, resolution_scale: float, window: str, size: tuple[int, int], **scene: Any
) -> None:
    """Open a spec in an OpenXR headset, and in a window beside it."""
    make_app = _open(**scene)
    headset = viewer.headset()
    headset.run(make_app(), headset.Options(frames, passthrough, resolution_scale, window, size))


@click.command()
@spec_argument
@click.option("-o", "--output", required=True, type=FILE, metavar="OUT", help="The .png, .gif or .mp4 to write.")
@size_option
@click.option("--stereo", is_flag=True, help="Draw the left and the right eye side by side.")
@click.option("--orbit", is_flag=True, help="Circle the scene once.")
@click.option("--seconds", type=float, metavar="S", help="The movie's length; by default, that of what it plays.")
@click.option("--fps", type=float, metavar="N", help="Frames a second; by default 25 in a GIF and 30 in an MP4.")
@click.option("--replay", type=FILE, metavar="FILE", help="Play what --record wrote. A PNG shows how it ends.")
def render(spec: Location, output: Path, **options: Any) -> None:
    """Draw every row to a picture or a movie, with no window.

    A movie plays the time channel, or the transition, or moving marks. A scene with none of them is orbited.
    """
    from immviz.api import rendering

    try:
        request = rendering.RenderRequest(output, **options)
    except InputError as error:
        (problem,) = error.problems
        option = "output" if problem.path == ("path",) else problem.path[0]
        raise click.BadParameter(problem.message, param_hint=f"--{option}") from None
    rendering.render(_open_offscreen(spec), request)


@click.command()
@frames_option
@click.pass_context
def demo(context: click.Context, frames: int | None) -> None:
    """Show the bundled penguin data.

    It opens in a window, or is drawn to penguins.png if there is no display.
    """
    try:
        viewer.require_display()
    except MachineError:
        output = next(path for name in numbered("penguins", "-") if not (path := Path(f"{name}.png")).exists())
        context.invoke(render, spec=_DEMO, output=output, size=(1280, 720))
        click.echo(f"There is no display, so the picture was written to {output.resolve()}.", err=True)
    else:
        click.echo(f"Showing {_DEMO}. Press H in the window for help.", err=True)
        context.invoke(view, spec=_DEMO, size=(1280, 720), frames=frames)


@click.command()
@spec_argument
@click.option("--view", "name", metavar="NAME", help="Print this view's marks only.")
def marks(spec: Location, name: str | None) -> None:
    """Print each mark as CSV, read back from the shaders that draw it."""
    from immviz.cli.marks_csv import write_marks

    app = _open_offscreen(spec)
    plan = app.renderer.plan
    names = [cell.box.name for cell in plan.cells]
    chosen = [i for i, cell in enumerate(plan.cells) if name in (None, names[i], plan.views[cell.view].name)]
    if not chosen:
        hint = suggest(name, [view.name for view in plan.views])
        raise click.BadParameter(f"no view {quoted(name)}. {hint}", param_hint="--view")
    runs = viewer.offscreen().read_marks(app, chosen)
    write_marks(((names[index], first, records) for index, first, records in runs), sys.stdout)


@click.command()
@spec_argument
@size_option
@click.option("--frames", type=click.IntRange(min=1), default=30, show_default=True, help="How many frames to time.")
@json_option
def bench(spec: Location, size: tuple[int, int], frames: int, as_json: bool) -> None:
    """Time how long a frame takes.

    The camera orbits, every row is drawn, and each frame waits for its pixels.
    """
    app = _open_offscreen(spec)
    result = viewer.offscreen().bench(app, size, frames)
    line = "{frame_ms:.1f} ms a frame (median of {frames}) for {rows:,} rows at {size[0]}x{size[1]} on {adapter}"
    click.echo(json.dumps(result) if as_json else line.format(**result))


@click.command()
def doctor() -> None:
    """Report what this machine has and lacks. Exits with 3 only if nothing can be drawn at all."""
    click.echo(f"immviz {__version__}, Python {platform.python_version()}, {platform.platform()}")
    findings = list(viewer.findings())
    for name, present, text in findings:
        click.echo(f"{'ok' if present else 'missing':8}{name}: {text}")
    raise click.exceptions.Exit(0 if findings[0][1] else 3)


COMMANDS = (view, xr, render, demo, marks, bench, doctor)
