"""The selection: how many rows it holds, what they are like, how they style, and what to do with them."""

import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from imgui_bundle import imgui
from numpy.typing import NDArray

from immviz.analysis.profile import compare_selection
from immviz.data.table import Table
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.selection import Selection
from immviz.storage.export import export_rows
from immviz.storage.saving import free_name
from immviz_viewer.tools.core.selection import Tally, clear_selection, row_states, selection_to_filter, whole_table
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted
from immviz_viewer.ui.panel.sections.file import add_view_of, scene_of

_RECOUNT_SECONDS = 0.3
_TAG = "selection"


@dataclass(frozen=True, eq=False)
class _SelectedRows:
    table: Table
    selected: NDArray[np.bool_]
    tally: Tally


@dataclass
class _SelectionState:
    reading: _SelectedRows | None = None
    version: int = -1
    read_at: float = 0.0
    name: str = ""


def _read(ui: PanelContext) -> _SelectedRows:
    table = whole_table(ui.context)
    passing, selected = row_states(ui.context, table)
    return _SelectedRows(table, selected, Tally(len(passing), *(int(np.count_nonzero(x)) for x in (passing, selected))))


def _latest(ui: PanelContext) -> _SelectedRows | None:
    """The selection as it was last read. Reading waits for the GPU, so during a drag it is done only now and then."""
    state = ui.state(_SelectionState)
    if state.version != ui.context.gpu.selection_version and not ui.live.is_stale:
        if (wait := state.read_at + _RECOUNT_SECONDS - time.perf_counter()) > 0:
            ui.again_in(wait)
        else:
            state.reading, state.version, state.read_at = (
                _read(ui),
                ui.context.gpu.selection_version,
                time.perf_counter(),
            )
    return state.reading


def draw(ui: PanelContext) -> None:
    reading, state = _latest(ui), ui.state(_SelectionState)
    ui.text(str(reading.tally) if reading else "Counting…")
    if choice := ui.buttons(["Clear", "Keep only these", "Hide these"], bool(ui.spec.brushes)):
        owner = ui.document.owner
        if choice == "Clear":
            ui.apply(clear_selection(ui.value, owner))
        else:
            ui.apply(selection_to_filter(ui.value, choice != "Hide these", owner))
    has_rows = bool(reading and reading.tally.selected) and not ui.live.is_stale
    if ui.button("Open as a new view", ui.free_width, has_rows):
        ui.later(_open_as_view, ui)
    state.name = ui.entry("Export as", state.name, "A name, or a path", ui.free_width - 82 - 122)
    for suffix, label, width in ((".csv", "CSV", 46), (".parquet", "Parquet", 70)):
        imgui.same_line(0, 3)
        if ui.button(label, width, has_rows):
            ui.later(_export, ui, state.name.strip(), suffix)


def _write(reading: _SelectedRows, path: Path) -> Path:
    rows = pl.DataFrame([column.as_used.filter(reading.selected) for column in reading.table.columns()])
    export_rows(rows, path)
    return path


def _export(ui: PanelContext, name: str, suffix: str) -> None:
    reading, spec = _read(ui), ui.file
    named = ui.path_of(name.removesuffix(".csv").removesuffix(".parquet") + suffix) if name else None
    ui.tasks.start(
        lambda: _write(reading, named or free_name(spec, _TAG, suffix)),
        lambda path: ui.say(f"Wrote {reading.tally.selected:,} rows to {path.resolve()}."),
    )


def _open_as_view(ui: PanelContext) -> None:
    """Adds a view of the selected rows. They go to a file beside the spec, so that the scene can be opened again."""
    reading, spec, view = _read(ui), ui.file, ui.view[2]
    is_alike = ui.table is reading.table.original and not view.get("layers")
    style = {key: view[key] for key in ("frame", "geometry", "encoding", "compound") if key in view and is_alike}

    def make() -> SpecDict:
        path = _write(reading, free_name(spec, _TAG, ".parquet"))
        made = {"data": path.name} | style if style else scene_of(path, spec.parent, True)
        return made | {"title": f"{reading.tally.selected:,} selected rows"}

    ui.tasks.start(make, partial(add_view_of, ui, _TAG))


def draw_summary(ui: PanelContext) -> None:
    reading = _latest(ui)
    if reading is None or not reading.tally.selected:
        ui.hint("No row is selected.")
        return
    rows = ui.tasks.cached("summary", reading, partial(compare_selection, reading.table, reading.selected))
    if imgui.begin_table("summary", 3, imgui.TableFlags_.row_bg | imgui.TableFlags_.pad_outer_x):
        imgui.table_setup_column("column", imgui.TableColumnFlags_.width_stretch)
        for name in ("selected", "all"):
            imgui.table_setup_column(name, imgui.TableColumnFlags_.width_fixed, 72)
        for number, row in enumerate([("Mean, or share", "Selected", "All"), *(rows or ())]):
            for side, text in enumerate(row):
                imgui.table_next_column()
                text = fitted(text, ui.free_width + 2)
                if side:
                    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + ui.free_width - imgui.calc_text_size(text).x - 1)
                (ui.text if number else ui.hint)(text)
        imgui.end_table()


def draw_style(ui: PanelContext) -> None:
    style = ui.spec.selection
    if style.color and (color := ui.color("Colour", style.color)):
        ui.apply([Edit(("selection", "color"), color)])
    for key, label, value, low, high in (("size", "Size", style.size, 0.5, 5), ("dim", "Dim others", style.dim, 0, 1)):
        if slid := ui.number(label, value, low, high):
            ui.drag([Edit(("selection", key), slid[0])], slid[1])
    if ui.check("Keep own colours", style.color is None):
        ui.apply([Edit(("selection", "color"), None if style.color else Selection().color)])
    imgui.same_line(0, 16)
    if ui.check("Outline brushes", style.outline):
        ui.apply([Edit(("selection", "outline"), not style.outline)])
