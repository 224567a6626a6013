"""One channel's settings: its scale and palette, its bins and summary, or its constant."""

import numpy as np
from imgui_bundle import ImVec2, imgui

from immviz.analysis.profile import ColumnProfile
from immviz.editing.layer_editor import AXES, LayerEditor
from immviz.guides.theme import THEMES
from immviz.scales.colors import sample, scheme
from immviz.spec.edits import SpecDict
from immviz_viewer.ui.panel.context import PanelContext
from immviz_viewer.ui.panel.sections.filters import typed_end

RAMPS = ("viridis", "plasma", "magma", "cividis", "turbo", "blues", "oranges", "greens", "redblue", "purpleorange")
PALETTES = ("tableau10", "category10", "set2", "dark2", "paired", "set1", "pastel1")
_SCALED = (*AXES, "color", "size", "opacity", "width", "height", "depth")
_SUMMARIES = ("count", "mean", "median", "sum", "min", "max")


def has_settings(key: str, channel: SpecDict) -> bool:
    return key in ("color", "size", "opacity") or (key in _SCALED and bool({"field", "aggregate"} & channel.keys()))


def scale_types(key: str, column: ColumnProfile) -> list[str]:
    if column.type != "quantitative":
        return []
    types = ["linear", "log", "symlog", "sqrt"] if column.is_positive else ["linear", "symlog", "sqrt"]
    return [*types, "quantize", "quantile"] if key == "color" else types


def draw(ui: PanelContext, layer: LayerEditor, key: str, column: ColumnProfile | None) -> None:
    channel = layer.channel(key)
    if not {"field", "aggregate"} & channel.keys():
        _draw_constant(ui, layer, key, channel.get("value"))
        return
    scale, is_measure = channel.get("scale") or {}, column is None or column.is_measure
    types = scale_types(key, column) if column and not channel.get("bin") else []
    if types and (kind := ui.choose("Scale", scale.get("type"), types, "automatic")) is not None:
        ui.apply(layer.set_scale(key, type=kind or None))
    if key == "color":
        options = {"automatic": ""} | {name: name for name in (RAMPS if is_measure else PALETTES + RAMPS)}
        name = ui.pick("Palette", scale.get("scheme", "automatic"), lambda: options, decorate=_draw_swatch)
        if name is not None:
            ui.apply(layer.set_scale(key, scheme=name or None))
    if is_measure:
        _draw_domain(ui, layer, key, scale, bool(column and column.type == "temporal"))
    if column and column.type == "quantitative" and not channel.get("bin"):
        current = channel.get("aggregate")
        summary = ui.choose("Summary", current if isinstance(current, str) else None, _SUMMARIES, "none: every row")
        if summary is not None:
            ui.apply(layer.set_channel(key, aggregate=summary or None))
    ui.label(" ")
    if ui.check("Reverse", bool(scale.get("reverse"))):
        ui.apply(layer.set_scale(key, reverse=None if scale.get("reverse") else True))
    if column and column.is_measure and not channel.get("aggregate"):
        imgui.same_line(0, 16)
        if ui.check("In bins", bool(channel.get("bin"))):
            ui.apply(layer.set_channel(key, bin=None if channel.get("bin") else {"maxbins": 20}, scale=None))


def _draw_domain(ui: PanelContext, layer: LayerEditor, key: str, scale: SpecDict, is_time: bool) -> None:
    domain = scale.get("domain") or [scale.get("domainMin"), scale.get("domainMax")]
    ends = [domain[0], domain[-1]]
    ui.label("Domain")
    width = ui.share(2)
    for side, label in enumerate(("from", "to")):
        if side:
            imgui.same_line()
        if (text := ui.field(f"_{label}", "" if ends[side] is None else str(ends[side]), label, width)) is not None:
            ends[side] = typed_end(text, is_time)
            low, high = (None, None) if None not in ends else ends
            ui.apply(layer.set_scale(key, domain=None if None in ends else ends, domainMin=low, domainMax=high))


def _draw_constant(ui: PanelContext, layer: LayerEditor, key: str, value: object) -> None:
    if key == "color":
        if color := ui.color("All marks", str(value or THEMES[ui.spec.theme].categorical[0])):
            ui.apply(layer.set_constant(key, color))
        return
    in_pixels = layer.geometry.get("sizeUnit") == "px"
    usual, low, high = (1.0, 0.01, 1.0) if key == "opacity" else (4.0, 0.5, 60.0) if in_pixels else (0.02, 0.001, 0.2)
    slid = ui.number("All marks", value if isinstance(value, int | float) else usual, low, high, log=key == "size")
    if slid and slid[1]:
        ui.apply(layer.set_constant(key, slid[0]))


def _draw_swatch(name: str) -> None:
    """Draws a palette at the right of the last line of a list."""
    if name:
        stops, are_separate = scheme(name)
        colors = (stops[:10] if are_separate else sample(stops, np.linspace(0, 1, 30))).tolist()
        top, corner, width = imgui.get_item_rect_min().y + 6, imgui.get_item_rect_max(), 90 / len(colors)
        for index, color in enumerate(colors):
            left = corner.x - 96 + index * width
            imgui.get_window_draw_list().add_rect_filled(ImVec2(left, top), ImVec2(left + width, corner.y - 6), color)
