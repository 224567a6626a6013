"""Turns the transforms that channels ask for into ordinary steps and plain fields."""

from typing import Any

from immviz.channels import POSITIONS
from immviz.compile.lower.fields import FieldUse, StepList, asks_for_steps, find_uses, measures_in
from immviz.compile.lower.sort import categories, listed_first, lower_sort
from immviz.compile.lower.stack import lower_stack, orient_of, stacked_use
from immviz.compile.lower.units import lower_bin, lower_binned, lower_time_unit, share_span
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.geometries import GEOMETRIES
from immviz.problems import KeyPath, refuse
from immviz.spec.encoding import Channel, Encoding, PlainChannel
from immviz.spec.transform import SortKey, Summary, WindowColumn
from immviz.spec.view import Layer

_OP_TITLES = {
    "average": "Mean", "valid": "Count", "missing": "Missing values", "distinct": "Distinct values",
    "q1": "Lower quartile", "q3": "Upper quartile", "stdev": "Standard deviation", "stdevp": "Standard deviation",
    "variancep": "Variance", "stderr": "Standard error", "ci0": "Lower 95% limit", "ci1": "Upper 95% limit",
}  # fmt: skip


def lower(layer: Layer, path: KeyPath, table: Table, sources: Sources) -> tuple[Layer, Table]:
    """Returns the layer with plain fields, and their table. `table` has been through the layer's own steps."""
    channels = [channel for _, _, channel in layer.encoding.channels()]
    is_asked = any(map(asks_for_steps, channels))
    if not is_asked and not GEOMETRIES[layer.geometry.type].oriented:
        return layer, table
    if not table.names:
        return _before_any_rows(layer), table
    fields = [channel.field for channel in channels if channel.field is not None]
    if not is_asked and not all(map(table.find, fields)):
        return layer, table  # binding has more to say about a wrong name
    table.load(fields)
    uses = find_uses(layer.encoding, path, table)
    steps = StepList(table, sources, measures_in(uses))
    orient = orient_of(layer, uses)

    _lower_units(layer, uses, steps)
    ungrouped = steps.branch()
    _lower_aggregates(uses, steps, (*path, "encoding"))
    grouped = steps.branch()
    stacked = stacked_use(layer, uses, orient)
    for use in uses:
        lower_sort(use, uses, ungrouped, grouped, stacked)
    shares = {
        offset.name: (use, offset, categories(offset, uses, ungrouped, grouped, stacked))
        for use in uses
        for offset in uses
        if use.end and offset.name == f"{use.name}_offset" and offset.is_discrete
    }
    is_stacked = stacked is not None and lower_stack(layer, stacked, uses, steps)
    for use, offset, found in shares.values():
        if offset.given.scale and (domain := offset.given.scale.domain):
            column = grouped.run([offset.column]).column(offset.column).as_written
            found = listed_first(found, domain, offset, column, offset.path)
        share_span(use, offset, found, steps)
    _lower_order(layer, uses, steps, is_stacked)

    encoding = _rewritten(layer, uses, [*shares, "order"] if is_stacked else [*shares])
    changes: dict[str, Any] = {} if encoding == layer.encoding else {"encoding": encoding}
    if orient != layer.geometry.orient:
        changes["geometry"] = layer.geometry.model_copy(update={"orient": orient})
    lowered = steps.run([channel.field for _, _, channel in encoding.channels() if channel.field is not None])
    return layer.model_copy(update=changes) if changes else layer, lowered


def _before_any_rows(layer: Layer) -> Layer:
    """Returns the layer for a feed that has no columns yet, where any name will do for a count."""
    counts = {
        name: channel.model_copy(update={"field": "count"})
        for name, channel in layer.encoding
        if isinstance(channel, Channel) and channel.field is None and channel.value is None
    }
    return layer.model_copy(update={"encoding": layer.encoding.model_copy(update=counts)}) if counts else layer


def _lower_units(layer: Layer, uses: list[FieldUse], steps: StepList) -> None:
    for use in list(uses):
        is_position = use.name in POSITIONS
        spans = is_position and GEOMETRIES[layer.geometry.type].fills == "cuboid"
        has_end = is_position and getattr(layer.encoding, f"{use.name}2") is not None
        if use.given.bin is not None and use.given.bin.binned:
            second = next((other for other in uses if other.name == f"{use.name}2"), None)
            lower_binned(use, second, steps, spans)
            if second is not None and not spans and use.column != use.source:
                second.name = ""  # the middle stands for both ends
        elif use.given.bin is not None:
            lower_bin(use, steps, spans and not has_end)
        elif use.given.time_unit is not None and use.source:
            lower_time_unit(use, steps, spans and not has_end)


def _lower_aggregates(uses: list[FieldUse], steps: StepList, path: KeyPath) -> None:
    summaries: list[Summary] = []
    for use in uses:
        if (aggregate := use.given.aggregate) is None:
            continue
        at = (*use.path, "aggregate")
        if aggregate.op is not None:
            op, field = aggregate.op, use.column or None
            use.title = f"{_OP_TITLES.get(op, op.capitalize())} of {use.source or 'rows'}"
        else:
            op = "argmin" if aggregate.argmin is not None else "argmax"
            field = steps.table.resolve(aggregate.argmin or aggregate.argmax or "", *at, op)
            use.title = f"{use.source} for {op[3:]} {field}"
        name, is_new = steps.name(f"{op}_{field}" if field else op, (op, field))
        if is_new:
            steps.origins[*path, "aggregate", len(summaries)] = at
            summaries.append(Summary.model_construct(op=op, field=field, as_=name))
        use.column = name if aggregate.op else f"{name}.{use.column}"
    if summaries:
        groups = [name for use in uses if not use.is_aggregated for name in (use.column, use.end, use.start) if name]
        steps.add(path, {"aggregate": summaries, "groupby": list(dict.fromkeys(groups))})


def _lower_order(layer: Layer, uses: list[FieldUse], steps: StepList, is_stacked: bool) -> None:
    """Turns a descending `order` into a rank, as binding joins vertices in ascending order."""
    use = next((use for use in uses if use.name == "order"), None)
    if use is None:
        return
    sort = use.given.sort
    if sort and (sort.field or sort.encoding or sort.values):
        raise refuse('order sorts by its own field. Write "ascending" or "descending".', *use.path, "sort")
    if is_stacked:
        # It has ordered the parts. It must not also order an area's vertices, but it still tells the parts apart.
        use.name = "detail" if GEOMETRIES[layer.geometry.type].is_path and not use.is_aggregated else ""
    elif sort and sort.order == "descending":
        name, _ = steps.name(f"rank_{use.column}", "order")
        column = WindowColumn.model_construct(op="dense_rank", as_=name)
        key = SortKey.model_construct(field=use.column, order="descending")
        steps.add((*use.path, "sort"), {"window": [column], "sort": [key]})
        use.column, use.type = name, "quantitative"


def _rewritten(layer: Layer, uses: list[FieldUse], dropped: list[str]) -> Encoding:
    encoding = layer.encoding
    changes: dict[str, Any] = {}
    for name in ("tooltip", "detail"):
        several = [use.lowered() for use in uses if use.name == name]
        if several:
            changes[name] = several + [
                channel for channel in getattr(encoding, name) or () if channel.value is not None
            ]
    for use in uses:
        if not use.name:
            changes[str(use.path[-1])] = None
        elif use.name not in ("tooltip", "detail"):
            changes[use.name] = use.lowered()
    for use in uses:
        if use.end is not None and f"{use.name}2" in GEOMETRIES[layer.geometry.type].channels:
            changes[f"{use.name}2"] = PlainChannel.model_construct(field=use.end, type=use.type)
    changes |= dict.fromkeys(dropped)
    changed = {name: channel for name, channel in changes.items() if channel != getattr(encoding, name)}
    return encoding.model_copy(update=changed)
