"""Undo, redo and saving, and the questions that they raise."""

from dataclasses import dataclass

from imgui_bundle import imgui

from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted
from immviz_viewer.ui.panel.host import Keeping


@dataclass
class _Naming:
    name: str = ""


def draw_bar(ui: PanelContext) -> None:
    """Above every tab."""
    workspace, keeper = ui.workspace, ui.show.keeper
    if ui.button("Undo", enabled=workspace.history.can_undo):
        ui.later(workspace.undo)
    imgui.same_line(0, 3)
    if ui.button("Redo", enabled=workspace.history.can_redo):
        ui.later(workspace.redo)
    if keeper:
        imgui.same_line(0, 3)
        if ui.button("Save"):
            ui.later(keeper.save)
    state = "Working…" if workspace.is_stale else "Not saved" if keeper and keeper.is_unsaved else ""
    imgui.same_line()
    state = fitted(state or ui.file.name, ui.room - 4)
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + ui.room - imgui.calc_text_size(state).x - 1)
    ui.hint(state)
    if keeper:
        _ask(ui, keeper)


def _ask(ui: PanelContext, keeper: Keeping) -> None:
    if keeper.conflict:
        ui.text(f"{keeper.conflict.name} holds something else, which saving would replace.", ui.inks.error)
        answer = ui.buttons(["Overwrite it", "Leave it"])
        if answer == "Overwrite it":
            ui.later(keeper.save, keeper.conflict, True)
        elif answer:
            ui.later(setattr, keeper, "conflict", None)
        imgui.separator()
    if keeper.earlier_work:
        ui.text(f"You left unsaved work here on {keeper.earlier_work.when:%d %b, %H:%M}.")
        if answer := ui.buttons(["Restore it", "Discard it"]):
            ui.later(keeper.restore if answer == "Restore it" else keeper.forget)
        imgui.separator()


def draw(ui: PanelContext) -> None:
    keeper, naming = ui.show.keeper, ui.memory(_Naming)
    assert keeper is not None
    naming.name = ui.entry("_name", naming.name, "A name, or a path", ui.room - 86)
    imgui.same_line()
    if ui.button("Save as", 80, bool(naming.name.strip())):
        path = ui.path_of(naming.name)
        ui.later(keeper.save, path if path.suffix else path.with_name(f"{path.name}.yaml"))
    ui.hint(f"Save writes to {keeper.target.name}.")
