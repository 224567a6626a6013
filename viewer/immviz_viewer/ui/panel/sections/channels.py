"""Columns, and the channels and parallel axes that they are dropped on."""

from dataclasses import dataclass

from imgui_bundle import imgui

from immviz.analysis.profile import ColumnProfile
from immviz.editing.layer_editor import AXES, LayerEditor, moved, set_fields
from immviz.spec.edits import set_key
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.form import fitted, literal
from immviz_viewer.ui.panel.sections import scales
from immviz_viewer.ui.panel.style import mixed

_USUAL = (*AXES, "color", "size", "opacity")
_PAYLOAD = "column"
_MAX_CHIPS = 16
_TYPES = {"quantitative": "Numbers", "temporal": "Dates or times", "nominal": "Categories", "ordinal": "Ranks"}


@dataclass
class _ChannelsState:
    search: str = ""
    opened: str = ""
    """The channel whose settings are open."""
    added: str = ""
    """A rarer channel that has a row though it is still empty."""


def draw_columns(ui: PanelContext) -> None:
    state, columns = ui.state(_ChannelsState), ui.columns
    ui.hint("Drag one onto a channel, or pick from the lists." if columns else "Reading the table…")
    state.search = ui.entry("_search", state.search, f"Search {len(columns):,} columns") if columns[_MAX_CHIPS:] else ""
    matches = [(i, column) for i, column in enumerate(columns) if state.search.casefold() in column.name.casefold()]
    full = left = ui.free_width
    imgui.push_style_var(imgui.StyleVar_.frame_rounding, 13)
    for index, column in matches[:_MAX_CHIPS]:
        label = fitted(column.name, full - 20)
        width = imgui.calc_text_size(label).x + 22
        if left < full and width <= left:
            imgui.same_line()
        left = (left if width <= left else full) - width
        imgui.push_id(index)
        ui.button(label or " ", chosen=column.is_measure)
        if not _drag_from(index, column):
            ui.tip(_TYPES.get(column.type, ""))
        imgui.pop_id()
    imgui.pop_style_var()


def _drag_from(index: int, column: ColumnProfile) -> bool:
    if not imgui.begin_drag_drop_source():
        return False
    imgui.set_drag_drop_payload_py_id(_PAYLOAD, index)
    imgui.text_unformatted(literal(column.name))
    imgui.end_drag_drop_source()
    return True


def _dropped(columns: list[ColumnProfile]) -> ColumnProfile | None:
    """The column that was dropped on the last widget, if any."""
    if not imgui.begin_drag_drop_target():
        return None
    payload = imgui.accept_drag_drop_payload_py_id(_PAYLOAD)
    imgui.end_drag_drop_target()
    return columns[payload.data_id] if payload and payload.data_id < len(columns) else None


def draw(ui: PanelContext) -> None:
    layer, state, columns = ui.layer, ui.state(_ChannelsState), ui.columns
    offered = layer.channels
    shown = [key for key in offered if key in _USUAL or key in layer.encoding or key == state.added]
    for key in shown:
        with ui.scope(key):
            _draw_channel(ui, layer, key, columns, state)
    if added := ui.pick(" ", "Another channel…", lambda: {key: key for key in offered if key not in shown}):
        state.added = added


def _draw_channel(
    ui: PanelContext, layer: LayerEditor, key: str, columns: list[ColumnProfile], state: _ChannelsState
) -> None:
    channel, side = layer.channel(key), imgui.get_frame_height()
    shown = channel.get("field") or channel.get("value", "")
    if isinstance(summary := channel.get("aggregate"), str):
        shown = f"{summary} of {shown or 'rows'}"
    picked = ui.pick(key, str(shown), lambda: {c.name: c for c in columns if layer.takes(key, c)}, 2 * side + 9)
    if column := picked or _dropped(columns):
        if layer.takes(key, column):
            ui.apply(layer.set_column(key, column))
        else:
            ui.later(ui.say, f"{key} can't show {column.name}. Its list has the columns that it can.")
    imgui.same_line(0, 3)
    has_settings = scales.has_settings(key, channel)
    if ui.button("···", side + 3, has_settings, has_settings and state.opened == key):
        state.opened = "" if state.opened == key else key
    ui.tip("Scale and settings")
    if ui.cross(layer.can_clear(key)):
        ui.apply(layer.clear(key))
    if has_settings and state.opened == key:
        imgui.push_style_color(imgui.Col_.child_bg, mixed(ui.colors.ground, ui.colors.well, 0.4))
        imgui.begin_child("settings", None, imgui.ChildFlags_.auto_resize_y | imgui.ChildFlags_.borders)
        imgui.pop_style_color()
        scales.draw(ui, layer, key, next((c for c in columns if c.name == channel.get("field")), None))
        imgui.end_child()


def draw_fields(ui: PanelContext) -> None:
    """Lists the columns of a matrix or of parallel coordinates, for reordering."""
    compound, columns, path = ui.layer.compound, ui.columns, ui.view[1]
    fields, side, wanted = compound["fields"], imgui.get_frame_height(), None
    numbers = {column.name: index for index, column in enumerate(columns)}
    for index, name in enumerate(fields):
        with ui.scope(name):
            width = ui.free_width - 3 * side - 12
            ui.button(fitted(name, width - 16), width)
            if name in numbers:
                _drag_from(numbers[name], columns[numbers[name]])
            if column := _dropped(columns):
                wanted = moved(fields, column.name, index)
            for label, way in (("up", -1), ("down", 1)):
                imgui.same_line(0, 3)
                if ui.arrow(label, way, 0 <= index + way < len(fields)):
                    wanted = moved(fields, name, index + way)
            if ui.cross(len(fields) > 2):
                wanted = [field for field in fields if field != name]
    picked = ui.pick("_add", "Add an axis…", lambda: {c.name: c for c in columns if c.name not in fields})
    if column := picked or _dropped(columns):
        wanted = moved(fields, column.name, len(fields))
    if wanted:
        ui.apply(set_fields(ui.value, path, wanted))
    if arrange := ui.switch("Arrange", compound.get("arrange", "flat"), ("flat", "arc", "around")):
        ui.apply([set_key((*path, "compound", "arrange"), None if arrange == "flat" else arrange)])
