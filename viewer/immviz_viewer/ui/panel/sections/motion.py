"""Playing the time channel, and steering transitions."""

from functools import partial

from imgui_bundle import imgui

from immviz.spec.edits import Edit, set_key
from immviz_viewer.ui.panel.context import PanelContext

_REFRESH_SECONDS = 0.1


def draw_playback(ui: PanelContext) -> None:
    playback, layer = ui.spec.playback, ui.layer
    if (timeline := ui.live.scene.info.timeline) is None:
        ui.hint("Give the time channel a column, and its rows play in that order.")
        if column := ui.pick("time", "", lambda: {column.name: column for column in ui.columns}):
            ui.apply(layer.set_column("time", column))
        return
    clock = ui.live.clock
    is_playing = playback.playing and (playback.loop or clock < 1)
    if is_playing:
        ui.again_in(_REFRESH_SECONDS)
    if ui.button("Pause" if is_playing else "Play", 76):
        ui.later(ui.live.play, not is_playing)
    imgui.same_line()
    ui.text(f"{timeline.moments.name}: {timeline.label(timeline.step_at(clock))}")
    if slide := ui.track("moment", [clock]):
        at = Edit(("playback", "at"), timeline.value_at(slide.places[0]))
        ui.drag([at, Edit(("playback", "playing"), False)], slide.is_done)
    if slid := ui.number("Speed", 10 / playback.duration, 0.05, 20, "×", log=True):
        ui.drag([Edit(("playback", "duration"), float(f"{10 / slid[0]:.4g}"))], slid[1])
    if slid := ui.number("Trail", playback.trail, 0, 1):
        ui.drag([Edit(("playback", "trail"), slid[0])], slid[1])
    if ui.check("Loop", playback.loop):
        ui.apply([Edit(("playback", "loop"), not playback.loop)])


def _steer(ui: PanelContext, is_done: bool = True, **keys: object) -> None:
    ui.later(partial(ui.live.steer_transition, **keys))
    if is_done:
        ui.later(ui.document.commit)


def draw_transition(ui: PanelContext) -> None:
    transition = ui.spec.transition
    if (slid := ui.number("Duration", transition.duration, 0, 10, " s")) and slid[1]:
        _steer(ui, duration=slid[0])
    if (name := ui.choose("In groups", transition.by, ui.table.names if ui.table else (), "all at once")) is not None:
        ui.apply([set_key(("transition", "by"), name or None)])
        ui.later(ui.live.clocks.start_transition)
    if transition.by:
        if timing := ui.switch("Timing", transition.timing, ("staggered", "speeds")):
            _steer(ui, timing=timing)
        if slid := ui.number("Stagger", transition.stagger, 0, 0.95):
            _steer(ui, slid[1], stagger=slid[0])
    if not (can_play := ui.live.scene.plan.has_transition):
        ui.hint("Change a view's channels, and you can replay that change here.")
    if ui.live.clocks.is_running(ui.spec, can_play, None):
        ui.again_in(_REFRESH_SECONDS)
    imgui.begin_disabled(not can_play)
    if slid := ui.number("By hand", round(ui.live.clocks.progress, 2) if can_play else 1, 0, 1):
        _steer(ui, slid[1], progress=slid[0])
    if ui.button("Play again"):
        _steer(ui, progress=None)
    for key, is_on in (("loop", transition.loop), ("reverse", transition.reverse)):
        imgui.same_line(0, 16)
        if ui.check(key.capitalize(), is_on):
            _steer(ui, True, **{key: None if is_on else True, "progress": None})
    imgui.end_disabled()
