"""Finds a layer's value axis, and lowers `stack` along it. Both follow Vega-Lite's rules, extended to z."""

from collections.abc import Sequence
from typing import Literal, cast

import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.lower.fields import FieldUse, StepList
from immviz.data.transforms.bins import start_and_end
from immviz.data.transforms.window import STACK_NAMES
from immviz.geometries import GEOMETRIES
from immviz.problems import counted, quoted, refuse
from immviz.spec.inline import Order, StackOffset
from immviz.spec.transform import Predicate, SortKey, Transform
from immviz.spec.view import Layer

AxisName = Literal["x", "y", "z"]
_PART_CHANNELS = ("color", "opacity", "size", "shape", "texture", "order", "text", "detail", "id", "url")


def orient_of(layer: Layer, uses: list[FieldUse]) -> AxisName | None:
    """Returns the value axis, from the channels' bins and aggregates. With None, binding goes by types alone."""
    kind, encoding = layer.geometry.type, layer.encoding
    geometry = GEOMETRIES[kind]
    if layer.geometry.orient is not None or not geometry.oriented:
        return layer.geometry.orient
    shown = {use.name: use for use in uses if use.name in POSITIONS}
    given = [axis for axis in POSITIONS if getattr(encoding, axis)]
    binned = [axis for axis, use in shown.items() if use.given.bin and use.given.bin.binned]
    ranged = [axis for axis in POSITIONS if getattr(encoding, f"{axis}2") and axis not in binned]
    aggregated = [axis for axis, use in shown.items() if use.is_aggregated]
    measures = [axis for axis, use in shown.items() if use.is_measure]
    times = [axis for axis, use in shown.items() if use.type == "temporal"]

    def besides(axes: list[str]) -> list[str]:
        return [axis for axis in (POSITIONS if "z" in given else POSITIONS[:2]) if axis not in axes] if axes else []

    clues = [
        [axis for axis, use in shown.items() if use.given.stack not in ("auto", "none")],
        aggregated if kind == "bar" and len(aggregated) < len(shown) else [],
        ranged if geometry.rises else [],
        besides(given) if kind == "rule" else [],
        aggregated if "z" in given else [],
        measures,
        times if kind == "tick" else besides([*times, *binned]),
    ]
    if kind in ("rule", "bar") and len(ranged) == len(given) > 1:
        return None  # a segment or a box, which has no value axis
    preferred = "xyz" if kind == "tick" and "z" not in given else "yzx"
    return next((cast(AxisName, axis) for clue in clues for axis in preferred if axis in clue), None)


def stacked_use(layer: Layer, uses: list[FieldUse], orient: AxisName | None) -> FieldUse | None:
    """Returns the position that marks stack along, if they do. Aggregates have been lowered."""
    geometry = GEOMETRIES[layer.geometry.type]
    asking = [use for use in uses if use.given.stack not in ("auto", "none")]
    for use in asking:
        path = (*use.path, "stack")
        if use.name not in POSITIONS or not use.is_measure:
            raise refuse('only a quantitative x, y or z with no bins can stack. Remove "stack".', *path)
        if not geometry.stacks or getattr(layer.encoding, f"{use.name}2"):
            cause = f"{use.name}2 already gives the other end" if geometry.stacks else f"a {geometry.name} can't stack"
            raise refuse(f'{cause}. Remove "stack".', *path)
        if use is not asking[0]:
            raise refuse(f'marks stack along one axis, and {asking[0].name} is that one. Remove "stack".', *path)
    if asking or geometry.stacks != "by default":
        return asking[0] if asking else None
    value = next((use for use in uses if use.name == orient and use.is_measure), None)
    if value is None or value.given.stack == "none" or getattr(layer.encoding, f"{value.name}2"):
        return None
    if _is_log(value):  # on which a segment's length would say more about its place than its value
        return None
    is_one_per_place = any(use.is_aggregated for use in uses) and not _split(value, uses)[1]
    return None if is_one_per_place else value


def _is_log(use: FieldUse) -> bool:
    return use.given.scale is not None and use.given.scale.type == "log"


def stack_offset(asked: Layer, lowered: Layer, steps: Sequence[Transform]) -> StackOffset | None:
    """Returns how a layer's marks rest on one another, whether its value channel or one of `steps` stacked them."""
    axis = lowered.geometry.orient
    if axis is None or not GEOMETRIES[lowered.geometry.type].rises:
        return None
    value, ends = getattr(asked.encoding, axis), [getattr(lowered.encoding, axis + suffix) for suffix in ("", "2")]
    if not all(end and end.field for end in ends):
        return None
    if getattr(asked.encoding, f"{axis}2") is None:
        is_span = value.bin is not None or value.time_unit is not None
        return None if is_span else "zero" if value.stack == "auto" else value.stack
    names = {end.field for end in ends}
    stacks = (step for step in steps if step.stack and {*start_and_end(step.as_ or STACK_NAMES, "")} == names)
    return next((step.offset for step in stacks), None)


def _split(value: FieldUse, uses: list[FieldUse]) -> tuple[list[str], list[FieldUse]]:
    """Returns the columns that tell stacks apart, and the channels that tell a stack's parts apart."""
    across = [name for axis in POSITIONS if axis != value.name for name in (axis, f"{axis}_offset")]
    groups = list(dict.fromkeys(use.column for use in uses if use.name in across and use.column != value.column))
    parts = [use for name in _PART_CHANNELS for use in uses if use.name == name and not use.is_aggregated]
    return groups, [use for use in parts if use.column not in groups]


def lower_stack(layer: Layer, value: FieldUse, uses: list[FieldUse], steps: StepList) -> bool:
    """Adds the steps that stack the marks, and returns whether there was anything to stack."""
    geometry, path = GEOMETRIES[layer.geometry.type], (*value.path, "stack")
    groups, parts = _split(value, uses)
    places = [use for use in uses if use.name in POSITIONS and use.column in groups]
    offset = "zero" if value.given.stack == "auto" else value.given.stack
    may_be_apart = not any(use.is_aggregated for use in uses) and not (parts and geometry.is_path)
    if value.given.stack == "auto" and may_be_apart and not _share_a_place(steps, groups):
        return False
    series = list(dict.fromkeys(use.column for use in parts if use.column != value.column))
    starts = [use.start for use in parts if use.start]
    if geometry.is_path and places and series:
        along = min(places, key=lambda use: use.is_discrete).column
        others = [*series, *starts, *(group for group in groups if group != along)]
        if value.source and (missing := steps.table.column(value.source).series.null_count()):
            # A gap in one part would leave those above it floating.
            steps.add(path, {"filter": Predicate(field=value.column, valid=True)})
            note = f"has {counted(missing, 'row')} with no value for {quoted(value.source)}, stacked as 0."
            steps.table.reader.warnings.append(note)
        steps.add(path, {"impute": value.column, "key": along, "groupby": others, "value": 0})
    start, _ = steps.name(f"{value.column}_start", "stack start")
    end, _ = steps.name(f"{value.column}_end", "stack end")
    keys = _order_of_parts(layer, value, parts, uses)
    steps.add(path, {"stack": value.column, "groupby": groups, "sort": keys, "offset": offset, "as_": [start, end]})
    value.column, value.end = end, start if geometry.rises else None
    if not _is_log(value):
        value.scale["zero"] = True
    if offset == "normalize":
        value.format = ".0%"
    return True


def _share_a_place(steps: StepList, groups: list[str]) -> bool:
    """Returns whether two marks share a position. If not, the layer keeps the table that other views share."""
    table = steps.run(groups)
    places = pl.DataFrame([table.column(name).series for name in groups])
    return places.n_unique() < len(places) if groups and len(places) else table.rows > 1


def _order_of_parts(layer: Layer, value: FieldUse, parts: list[FieldUse], uses: list[FieldUse]) -> list[SortKey]:
    order = layer.encoding.order
    asked: Order = "descending" if order and order.sort and order.sort.order == "descending" else "ascending"
    if by := [use for use in uses if use.name == "order"]:
        return [SortKey.model_construct(field=by[0].start or by[0].column, order=asked)]
    # An upright stack reads from the top down, like its legend.
    natural: Order = "descending" if value.name == "y" else "ascending"
    direction = asked if order and order.given("sort") else natural
    columns = dict.fromkeys(use.start or use.column for use in parts)
    return [SortKey.model_construct(field=column, order=direction) for column in columns]
