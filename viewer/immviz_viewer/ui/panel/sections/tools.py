"""A switch for each tool, and settings that are made from the spec's own description of its keys."""

from functools import cache
from typing import Any

from imgui_bundle import imgui
from pydantic import TypeAdapter

from immviz.editing.authoring import remove_tool, set_tool, tool_index
from immviz.spec.edits import SpecDict
from immviz.spec.tool import PLUGINS, TOOLS, ToolSpec
from immviz_viewer.ui.panel.context import PanelContext

_MOST_LETTERS_IN_A_ROW = 30
_WIDEST_SPAN = 1000


@cache
def _rules(model: type[ToolSpec]) -> dict[str, SpecDict]:
    """The JSON schema of each of a tool's own keys, without the null that an optional one allows."""
    described = {
        key: TypeAdapter[Any](field.rebuild_annotation()).json_schema()
        for key, field in model.model_fields.items()
        if key not in ToolSpec.model_fields
    }
    return {
        key: next((each for each in rule.get("anyOf", ()) if each.get("type") != "null"), {}) | rule
        for key, rule in described.items()
    }


def draw(ui: PanelContext) -> None:
    for index, kind in enumerate([*TOOLS]):
        if index:
            imgui.separator()
        with ui.scope(kind):
            _draw_tool(ui, kind, kind.capitalize())


def draw_brush(ui: PanelContext) -> None:
    _draw_tool(ui, "brush", "Brush in the views")


def _draw_tool(ui: PanelContext, kind: str, label: str) -> None:
    index, model = tool_index(ui.value, kind), TOOLS[kind]
    if model.is_always_on:
        ui.text(label)
    elif ui.check(label, index is not None):
        ui.apply(set_tool(ui.value, kind) if index is None else remove_tool(ui.value, kind))
    ui.hint((PLUGINS.get(kind, model).__doc__ or "").strip().split("\n")[0])
    if index is not None or model.is_always_on:
        tool = ToolSpec.model_validate(kind) if index is None else ui.spec.tools[index]
        for key in _rules(model):
            if changed := _draw_setting(ui, tool, key):
                ui.drag(set_tool(ui.value, kind, **{model.key_of(key): changed[0]}), changed[1])
            if not imgui.is_item_active():
                ui.tip((model.model_fields[key].description or "").replace("`", "").replace("\n", " "))


def _draw_setting(ui: PanelContext, tool: ToolSpec, key: str) -> tuple[Any, bool] | None:
    """Returns any new value, and whether the gesture has ended."""
    value, rule, label = getattr(tool, key), _rules(type(tool))[key], key.replace("_", " ").capitalize()
    if options := {str(option): option for option in rule.get("enum", ())}:
        is_short = len("".join(options)) <= _MOST_LETTERS_IN_A_ROW
        chosen = (ui.switch if is_short else ui.choose)(label, str(value), list(options))
        return (options[chosen], True) if chosen else None
    if rule.get("type") == "boolean":
        return (not value, True) if ui.check(label, bool(value)) else None
    if rule.get("type") in ("number", "integer"):
        usual = type(tool).model_fields[key].default or 1
        low = rule.get("minimum", rule.get("exclusiveMinimum", 0) + usual / 100)
        high = rule.get("maximum", rule.get("exclusiveMaximum", usual * 11) - usual / 100)
        if is_wide := low >= 0 and high > usual * _WIDEST_SPAN:  # limits against absurdity, and no useful range
            low, high = max(low, usual / 10), usual * 10
        slid = ui.number(label, low if value is None else value, low, high, log=is_wide)
        return (round(slid[0]), slid[1]) if slid and rule["type"] == "integer" else slid
    if rule.get("type") == "string":
        name = ui.choose(label, value, ui.table.names if ui.table else (), "none")
        return None if name is None else (name or None, True)
    return None
