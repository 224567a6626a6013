"""The File tab and the bar above every tab: undo, saving, opening data, and who is in the room."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from imgui_bundle import ImVec2, imgui

from immviz.editing.authoring import add_view, replace_scene
from immviz.problems import refuse
from immviz.scales.colors import parse_color
from immviz.spec.edits import SpecDict
from immviz.spec.given_file import is_spec_file
from immviz.spec.location import Location, location_of
from immviz.storage.relocation import relocated
from immviz_viewer.app.compile_service import read_as_spec
from immviz_viewer.app.save_manager import SaveManager
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted

_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".gz", ".zip", ".json", ".jsonl", ".ndjson", ".geojson", ".parquet", ".pq",
    ".arrow", ".feather", ".ipc", ".xlsx", ".xls", ".ods", ".npy", ".npz", ".yaml", ".yml",
)  # fmt: skip


@dataclass
class _Naming:
    name: str = ""


def draw_bar(ui: PanelContext) -> None:
    """Draws the bar above every tab."""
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
    state = ui.compiler.status or ("Not saved" if saver and saver.is_unsaved else "")
    imgui.same_line()
    state = fitted(state or ui.file.name, ui.free_width - 4)
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + ui.free_width - imgui.calc_text_size(state).x - 1)
    ui.hint(state)
    if saver:
        _ask(ui, saver)


def _ask(ui: PanelContext, saver: SaveManager) -> None:
    if saver.conflict:
        ui.text(f"{saver.conflict.name} holds something else, which saving would replace.", ui.colors.error)
        answer = ui.buttons(["Overwrite it", "Leave it"])
        if answer == "Overwrite it":
            ui.later(saver.save, saver.conflict, True)
        elif answer:
            ui.later(saver.dismiss_conflict)
        imgui.separator()
    if saver.is_at_risk:
        ui.text("Autosave is failing, so your changes would be lost in a crash.", ui.colors.error)
        if ui.buttons(["Save a copy elsewhere"]):
            ui.later(saver.save_elsewhere)
        imgui.separator()
    if saver.earlier_work:
        ui.text(f"You left unsaved work here on {saver.earlier_work.when:%d %b, %H:%M}.")
        if answer := ui.buttons(["Restore it", "Discard it"]):
            ui.later(saver.restore if answer == "Restore it" else saver.forget)
        imgui.separator()


def draw_saving(ui: PanelContext) -> None:
    saver, naming = ui.document.saver, ui.state(_Naming)
    assert saver is not None
    naming.name = ui.entry("_name", naming.name, "A name, or a path", ui.free_width - 86)
    imgui.same_line()
    if ui.button("Save as", 80, bool(naming.name.strip())):
        path = ui.path_of(naming.name)
        ui.later(saver.save, path if path.suffix else path.with_name(f"{path.name}.yaml"))
    ui.hint(f"Save writes to {saver.target.name}.")


@dataclass
class _Browser:
    folder: Path | None = None
    typed: str = ""
    reading: str = ""


def draw_opening(ui: PanelContext) -> None:
    browser = ui.state(_Browser)
    folder = browser.folder = browser.folder or ui.folder.resolve()
    if ui.button("Up", enabled=folder != folder.parent):
        browser.folder, browser.typed = folder.parent, ""
    imgui.same_line()
    ui.hint(str(folder) if len(str(folder)) < 40 else f"…{str(folder)[-38:]}")
    imgui.push_style_color(imgui.Col_.child_bg, ui.colors.well)
    imgui.begin_child("files", ImVec2(0, 190), imgui.ChildFlags_.always_use_window_padding)
    imgui.pop_style_color()
    _draw_files(ui, browser, folder)
    imgui.end_child()
    browser.typed = ui.entry("_path", browser.typed, "Pick a file, or type a path or a URL")
    typed = browser.typed.strip()
    if choice := ui.buttons(["Add to the scene", "Replace the scene"], bool(typed) and not browser.reading):
        path = location_of(typed) if "://" in typed else ui.path_of(typed, folder)
        browser.reading, is_added = path.name, choice == "Add to the scene"
        then = partial(add_view_of, ui, path.name.split(".")[0]) if is_added else partial(_replace, ui)
        ui.tasks.start(partial(scene_of, path, ui.folder, is_added), then, partial(setattr, browser, "reading", ""))
    if browser.reading:
        ui.hint(f"Reading {browser.reading}…")


def _draw_files(ui: PanelContext, browser: _Browser, folder: Path) -> None:
    names = ui.tasks.cached(("files", folder), ui.tab_clicks, partial(_listing, folder))
    if names == []:
        ui.hint("There are no tables here.")
    clipper = imgui.ListClipper()
    clipper.begin(len(names or ()))
    while clipper.step():
        for name in (names or [])[clipper.display_start : clipper.display_end]:
            if ui.item(name, name == browser.typed):
                browser.folder, browser.typed = (folder / name, "") if name.endswith("/") else (folder, name)


def _listing(folder: Path) -> list[str]:
    try:
        with os.scandir(folder) as entries:
            names = [f"{e.name}/" if e.is_dir() else e.name for e in entries if not e.name.startswith(".")]
    except OSError as error:
        raise refuse(f"{folder} can't be listed: {error.strerror}.") from None
    wanted = (name for name in names if name.lower().endswith((*_SUFFIXES, "/")))
    return sorted(wanted, key=lambda name: (not name.endswith("/"), name.casefold()))


def scene_of(path: Location, folder: Path, must_be_table: bool) -> SpecDict:
    """A spec's own value, or a first view of a table, with paths relative to `folder`."""
    if must_be_table and is_spec_file(path):
        raise refuse(f"{path.name} is a spec, and only a table can be added. Replace the scene with it.")
    document = read_as_spec(path)
    return relocated(document.value, document.path.parent, folder)


def add_view_of(ui: PanelContext, stem: str, view: SpecDict) -> None:
    """Adds a view, and makes it the current one."""
    ui.document.commit()
    if ui.document.apply(add_view(ui.value, view, stem[:100] or "table", ui.live.layout.views)):
        ui.view_index, ui.layer_index = len(ui.spec.placed_views()) - 1, 0


def _replace(ui: PanelContext, scene: SpecDict) -> None:
    ui.document.commit()
    ui.view_index = ui.layer_index = 0
    ui.document.apply(replace_scene(ui.value, scene))


def draw_room(ui: PanelContext) -> None:
    client = ui.shared_room
    assert client is not None
    replica = client.replica
    if not replica.is_connected:
        ui.text(replica.exit_reason or "The connection was lost. Trying again…", ui.colors.error)
    for person in replica.people.values():
        is_me, is_leader = person.id == replica.me.id, person.id == client.leader
        with ui.scope(person.id):
            if ui.button("Stop" if is_leader else "Follow", 70, not is_me, is_leader):
                ui.later(client.follow, None if is_leader else person.id)
            imgui.same_line()
            remarks = (" (you)" if is_me else "") + ("" if person.can_edit else " (view only)")
            ui.text(fitted(person.name + remarks, ui.free_width - 4), parse_color(person.color))
