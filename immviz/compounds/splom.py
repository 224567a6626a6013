"""Compounds that repeat a view over fields: scatterplot matrices, grids of scatterplots and parallel coordinates."""

import math
from itertools import combinations, pairwise, product

from immviz.compounds.base import Expansion, Opener, Part, check_view_count
from immviz.data.table import Table
from immviz.problems import quoted, refuse, suggest
from immviz.spec.compound import Compound
from immviz.spec.edits import SpecDict
from immviz.spec.encoding import Encoding
from immviz.spec.view import View

GRID_GAP = 0.1
_Slot = tuple[int, int, int]


def expand_splom(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    """A scatterplot for each pair of fields, or in 3D for each three, and a histogram of each field."""
    fields = _fields(compound, table)
    count, parts = len(fields), []
    if compound.dimensions == 3:
        triples = list(combinations(fields, 3))
        check_view_count(len(triples) + count)
        # Side by side, as cubes behind cubes can't be read.
        width = max(count, round(len(triples) ** 0.5))
        parts = [_scatter(compound, triple, (i % width, i // width, 0)) for i, triple in enumerate(triples)]
        last_row = math.ceil(len(triples) / width)
        parts += [_histogram(compound, view, table, name, (i, last_row, 0)) for i, name in enumerate(fields)]
        return Expansion(tuple(parts), (0.35, 0.35, 0.35), (1.0, 0.8, 1.0), yaw=-14)
    check_view_count(count * count)
    for row, column in product(range(count), repeat=2):
        slot, unlabelled = (column, row, 0), _unlabelled(x=row < count - 1, y=column not in (0, row))
        if row == column:
            parts.append(_histogram(compound, view, table, fields[row], slot, unlabelled))
        else:
            parts.append(_scatter(compound, (fields[column], fields[row]), slot, unlabelled))
    return Expansion(tuple(parts), (0.3, 0.3, 0.3))


def expand_grid(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    """A scatterplot for each way of taking one field from each axis's list."""
    given = {axis: names for axis in "xyz" if (names := getattr(compound, axis))}
    lists = [[table.resolve(name, axis, index) for index, name in enumerate(given[axis])] for axis in given]
    check_view_count(math.prod(map(len, lists)))
    parts = []
    for choice in product(*map(enumerate, lists)):
        indexes, fields = zip(*choice, strict=True)
        column, row, layer = (*indexes, 0)[:3]
        unlabelled = () if len(lists) == 3 else _unlabelled(x=row > 0, y=column > 0)
        parts.append(_scatter(compound, fields, (column, len(lists[1]) - 1 - row, layer), unlabelled))
    return Expansion(tuple(parts), (0.3, 0.3, 0.3), (GRID_GAP,) * 3)


def expand_parallel(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    """A vertical axis for each field, linked to the next."""
    size = {} if view.encoding.size else {"size": {"value": 2 if view.geometry.size_unit == "px" else 0.005}}
    parts = []
    for index, name in enumerate(_fields(compound, table)):
        encoding = {"x": None, "y": _channel(compound, name) | {"title": None}, "z": None, **size}
        parts.append(Part(name, (index, 0, 0), name, encoding, scales={"y": ("field", name)}))
    return Expansion(tuple(parts), (0.4, 0.9, 0.4), (0, 0, 0), links=tuple(pairwise(range(len(parts)))))


def _fields(compound: Compound, table: Table) -> list[str]:
    for name in compound.domains:
        if name not in table.names:
            raise refuse(f"no column {quoted(name)}. {suggest(name, table.names)}", "domains", name)
    return [table.resolve(name, "fields", index) for index, name in enumerate(compound.fields or ())]


def _channel(compound: Compound, name: str) -> SpecDict:
    return {"field": name} | ({"scale": {"domain": compound.domains[name]}} if name in compound.domains else {})


def _unlabelled(**axes: bool) -> tuple[str, ...]:
    return tuple(axis for axis, is_unlabelled in axes.items() if is_unlabelled)


def _scatter(compound: Compound, fields: tuple[str, ...], slot: _Slot, unlabelled: tuple[str, ...] = ()) -> Part:
    axes = dict(zip("xyz", fields, strict=False))
    encoding = {"z": None} | {axis: _channel(compound, name) for axis, name in axes.items()}
    scales = {axis: ("field", name) for axis, name in axes.items()}
    return Part("/".join(fields), slot, encoding=encoding, scales=scales, unlabelled=unlabelled)


def _histogram(
    compound: Compound, view: View, table: Table, name: str, slot: _Slot, unlabelled: tuple[str, ...] = ()
) -> Part:
    x = _channel(compound, name) | {"title": name}
    if table.column(name).type in ("quantitative", "temporal"):
        x["bin"] = {"maxbins": 20}
    # Of the view's channels, only a constant or categorical colour is kept.
    encoding: SpecDict = {field.alias: None for field in Encoding.model_fields.values() if field.alias}
    encoding |= {"haptic": None, "sound": None}
    if color := view.encoding.color:
        found = color.field and table.find(color.field)
        if color.field is None or (found and (color.type or table.column(found).type) in ("nominal", "ordinal")):
            del encoding["color"]
    # The first row has no scatterplot at its left to name it.
    y_axis = {"title": name, "values": []} if slot == (0, 0, 0) else None
    encoding |= {"x": x, "y": {"aggregate": "count", "axis": y_axis}}
    scales = {"x": ("field", name), "y": ("count", name)}
    return Part(name, slot, encoding=encoding, geometry={"type": "bar"}, scales=scales, unlabelled=unlabelled)
