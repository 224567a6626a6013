"""A mark's own values, as text."""

from urllib.parse import urlsplit

import numpy as np
import polars as pl

from immviz.data.clock import is_repeated
from immviz.data.column import Column, written_values
from immviz.data.values.durations import duration_text
from immviz.guides.builder import truncated
from immviz.inspection.scene import LayerInfo
from immviz.plan.contents import TextSource
from immviz.problems import InputError, printable

_MAX_LINES = 16
_READ_ALL_ROWS = 200_000
"""In a longer table, reading a column for one card would be a noticeable wait."""


def details_of(layer: LayerInfo, row: int) -> list[tuple[str, str]]:
    """Returns a card's names and values: the tooltip channel's, or else what is mapped and the rest of the row."""
    table = layer.table
    if layer.plan.tooltip:
        lines = [(source.title, _text_of(source, layer, row)) for source in layer.plan.tooltip]
    else:
        shown, names = _mapped(layer, row), list(layer.detail_fields)
        if table.rows > _READ_ALL_ROWS:
            names = [column.name for column in table.loaded if column.name in names]
        used = {mapping.column.name for mapping in layer.mappings.values() if mapping.column and mapping.title}
        names = [name for name in names if name not in used and name not in shown][:_MAX_LINES]
        try:
            table.load(names)
        except InputError:  # the file has changed or gone
            names = []
        lines = [*shown.items(), *((name, text_at(table.column(name).as_used, row)) for name in names)]
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES:] = [("", "…")]
    return [(truncated(printable(name), 28), truncated(printable(text), 60)) for name, text in lines]


def _text_of(source: TextSource, layer: LayerInfo, row: int) -> str:
    return text_at(layer.table.column(source.field).as_used, row) if source.field else source.constant


def link_of(layer: LayerInfo, row: int) -> str | None:
    """Returns a mark's URL if it is http or https, as any other scheme could start a program."""
    if layer.plan.url is None:
        return None
    text = _text_of(layer.plan.url, layer, row).strip()
    try:
        parts = urlsplit(text)
    except ValueError:
        return None
    return text if parts.scheme in ("http", "https") and parts.hostname and text.isprintable() else None


def name_column(layer: LayerInfo, field: str | None) -> Column | None:
    """Returns the column to label a layer's marks with: `field`, or else the likeliest to hold names."""
    table = layer.table
    identity = layer.mappings["id"].column if "id" in layer.mappings else None
    tooltip = layer.plan.tooltip[0].field if layer.plan.tooltip else None
    names = [field, tooltip, "node", "name", identity.name if identity else None, "id"]
    if found := next(filter(None, map(table.find, filter(None, names))), None):
        return table.column(found).as_written
    texts = [
        column
        for column in (table.columns() if table.rows <= _READ_ALL_ROWS else table.loaded)
        if column.dtype == pl.String
    ]
    return max(texts, key=lambda column: len(column.sample(_READ_ALL_ROWS).categories), default=None)


def _mapped(layer: LayerInfo, row: int) -> dict[str, str]:
    """Returns the values on a mark's channels, by title. A stacked mark gives its own value, not its ends."""
    lines = {}
    for name, mapping in layer.mappings.items():
        if not (mapping.column and mapping.title) or mapping.column.name == "_z" or name.endswith("2"):
            continue
        other = layer.mappings[f"{name}2"].column if f"{name}2" in layer.mappings else None
        title = mapping.column.name if mapping.title in lines else mapping.title
        stacked = mapping.column.name.removesuffix("_end")
        if other and other.name == f"{stacked}_start" and layer.table.find(stacked):
            lines[title] = text_at(layer.table.column(stacked), row)
        else:
            lines[title] = " to ".join(text_at(column, row) for column in (mapping.column, other) if column)
    return lines


def text_at(column: Column, row: int) -> str:
    try:
        value = (values := column.at(row))[0]
    except InputError:
        return "unknown: the file has changed"
    if value is None:
        return "missing"
    if column.is_duration:
        return duration_text(value)
    if isinstance(value, float):
        return (str(np.float32(value)) if column.dtype == pl.Float32 else f"{value:.15g}").removesuffix(".0")
    if not column.is_time:
        return str(value)
    text = str(written_values(values)[0]).replace("T", " ")
    return (
        f"{text[:-6]} {value.tzname()}" if column.clock.zone and is_repeated(value) else text.removesuffix(" 00:00:00")
    )
