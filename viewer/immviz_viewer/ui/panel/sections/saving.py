"""Undo, redo and saving, and the questions that they raise."""

from dataclasses import dataclass

from imgui_bundle import imgui

from immviz_viewer.app.save_manager import SaveManager
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted


@dataclass
class _Naming:
    name: str = ""


def draw_bar(ui: PanelContext) -> None:
    """Above every tab."""
    saver = ui.document.saver
    if ui.button("Undo", enabled=ui.document.history.can_undo):
        ui.later(ui.document.undo)
    imgui.same_line(0, 3)
    if ui.button("Redo", enabled=ui.document.history.can_redo):
        ui.later(ui.document.redo)
    if saver:
        imgui.same_line(0, 3)
        if ui.button("Save"):
            ui.later(saver.save)
    state = "Working…" if ui.live.is_stale else "Not saved" if saver and saver.is_unsaved else ""
    imgui.same_line()
    state = fitted(state or ui.file.name, ui.room - 4)
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + ui.room - imgui.calc_text_size(state).x - 1)
    ui.hint(state)
    if saver:
        _ask(ui, saver)


def _ask(ui: PanelContext, saver: SaveManager) -> None:
    if saver.conflict:
        ui.text(f"{saver.conflict.name} holds something else, which saving would replace.", ui.inks.error)
        answer = ui.buttons(["Overwrite it", "Leave it"])
        if answer == "Overwrite it":
            ui.later(saver.save, saver.conflict, True)
        elif answer:
            ui.later(setattr, saver, "conflict", None)
        imgui.separator()
    if saver.earlier_work:
        ui.text(f"You left unsaved work here on {saver.earlier_work.when:%d %b, %H:%M}.")
        if answer := ui.buttons(["Restore it", "Discard it"]):
            ui.later(saver.restore if answer == "Restore it" else saver.forget)
        imgui.separator()


def draw(ui: PanelContext) -> None:
    saver, naming = ui.document.saver, ui.memory(_Naming)
    assert saver is not None
    naming.name = ui.entry("_name", naming.name, "A name, or a path", ui.room - 86)
    imgui.same_line()
    if ui.button("Save as", 80, bool(naming.name.strip())):
        path = ui.path_of(naming.name)
        ui.later(saver.save, path if path.suffix else path.with_name(f"{path.name}.yaml"))
    ui.hint(f"Save writes to {saver.target.name}.")
