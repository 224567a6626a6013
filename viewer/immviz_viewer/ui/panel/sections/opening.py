"""A small file browser, which adds a table to the scene or starts afresh with one."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from imgui_bundle import ImVec2, imgui

from immviz.compile.pipeline import open_document
from immviz.data.sources import Sources
from immviz.editing.authoring import add_view, replace_scene
from immviz.problems import refuse
from immviz.spec.edits import SpecDict
from immviz.spec.given_file import is_spec_file
from immviz.storage.relocation import relocated
from immviz_viewer.ui.panel.context import PanelContext

_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".gz", ".zip", ".json", ".jsonl", ".ndjson", ".geojson", ".parquet", ".pq",
    ".arrow", ".feather", ".ipc", ".xlsx", ".xls", ".ods", ".npy", ".npz", ".yaml", ".yml",
)  # fmt: skip


@dataclass
class _Browser:
    folder: Path | None = None
    typed: str = ""
    reading: str = ""


def draw(ui: PanelContext) -> None:
    browser = ui.memory(_Browser)
    folder = browser.folder = browser.folder or ui.folder.resolve()
    if ui.button("Up", enabled=folder != folder.parent):
        browser.folder, browser.typed = folder.parent, ""
    imgui.same_line()
    ui.hint(str(folder) if len(str(folder)) < 40 else f"…{str(folder)[-38:]}")
    imgui.push_style_color(imgui.Col_.child_bg, ui.inks.well)
    imgui.begin_child("files", ImVec2(0, 190), imgui.ChildFlags_.always_use_window_padding)
    imgui.pop_style_color()
    _draw_files(ui, browser, folder)
    imgui.end_child()
    browser.typed = ui.entry("_path", browser.typed, "Pick a file, or type a path or a URL")
    typed = browser.typed.strip()
    if choice := ui.buttons(["Add to the scene", "Replace the scene"], bool(typed) and not browser.reading):
        path = Path(typed) if "://" in typed else ui.path_of(typed, folder)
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
            names = [entry.name + "/" * entry.is_dir() for entry in entries if not entry.name.startswith(".")]
    except OSError as error:
        raise refuse(f"{folder} can't be listed: {error.strerror}.") from None
    wanted = (name for name in names if name.lower().endswith((*_SUFFIXES, "/")))
    return sorted(wanted, key=lambda name: (not name.endswith("/"), name.casefold()))


def scene_of(path: Path, folder: Path, must_be_table: bool) -> SpecDict:
    """A spec's own value, or a first view of a table, with paths relative to `folder`."""
    if must_be_table and is_spec_file(path):
        raise refuse(f"{path.name} is a spec, and only a table can be added. Replace the scene with it.")
    document = open_document(path, Sources())
    return relocated(document.value, document.path.parent, folder)


def add_view_of(ui: PanelContext, stem: str, view: SpecDict) -> None:
    """And turns to it."""
    ui.document.commit()
    if ui.document.apply(add_view(ui.value, view, stem[:100] or "table", ui.live.layout.views)):
        ui.view_index, ui.layer_index = len(ui.spec.placed_views()) - 1, 0


def _replace(ui: PanelContext, scene: SpecDict) -> None:
    ui.document.commit()
    ui.view_index = ui.layer_index = 0
    ui.document.apply(replace_scene(ui.value, scene))
