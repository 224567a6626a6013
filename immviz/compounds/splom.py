"""Scatterplot matrices, with a histogram of each field on the diagonal."""

import math
from itertools import combinations, product

from immviz.compounds.base import Expansion, Opener, Part, Plain, check_count, domain_of, fields_of
from immviz.data.table import Table
from immviz.spec.compound import Compound
from immviz.spec.encoding import Encoding
from immviz.spec.view import View

GRID_GAP = 0.1


def expand_splom(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    fields = fields_of(compound, table)
    count = len(fields)
    if compound.dimensions == 3:
        triples = list(combinations(range(count), 3))
        check_count(len(triples) + count)
        # Side by side, as cubes behind cubes can't be read.
        width = max(count, round(len(triples) ** 0.5))
        parts = [
            _scatter(compound, fields, triple, (index % width, index // width, 0))
            for index, triple in enumerate(triples)
        ]
        below = -(-len(triples) // width)
        parts += [_histogram(view, table, name, (index, below, 0)) for index, name in enumerate(fields)]
        return Expansion(parts, (0.35, 0.35, 0.35), (1.0, 0.8, 1.0), turn=-14)
    check_count(count * count)
    parts = [
        _histogram(view, table, fields[row], (column, row, 0), ("x",) * (row < count - 1))
        if row == column
        else _scatter(
            compound, fields, (column, row), (column, row, 0), ("x",) * (row < count - 1) + ("y",) * (column > 0)
        )
        for row, column in product(range(count), repeat=2)
    ]
    return Expansion(parts, (0.3, 0.3, 0.3))


def expand_grid(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    arms = [
        [table.resolve(name, axis, index) for index, name in enumerate(names)]
        for axis in "xyz"
        if (names := getattr(compound, axis))
    ]
    check_count(math.prod(map(len, arms)))
    parts = []
    for places in product(*(range(len(arm)) for arm in arms)):
        names, (column, row, layer) = [arm[place] for arm, place in zip(arms, places, strict=True)], (*places, 0)[:3]
        bare = () if len(arms) == 3 else ("x",) * (row > 0) + ("y",) * (column > 0)
        parts.append(_scatter(compound, names, tuple(range(len(arms))), (column, len(arms[1]) - 1 - row, layer), bare))
    return Expansion(parts, (0.3, 0.3, 0.3), (GRID_GAP,) * 3)


def _scatter(
    compound: Compound,
    fields: list[str],
    picks: tuple[int, ...],
    slot: tuple[int, int, int],
    bare: tuple[str, ...] = (),
) -> Part:
    axes = {axis: fields[pick] for axis, pick in zip("xyz", picks, strict=False)}
    scales: dict[str, object] = {axis: ("field", name) for axis, name in axes.items()}
    channels = {axis: {"field": name, **domain_of(compound, name)} for axis, name in axes.items()}
    return Part("/".join(axes.values()), slot, encoding={"z": None, **channels}, scales=scales, unlabelled=bare)


def _histogram(view: View, table: Table, name: str, slot: tuple[int, int, int], bare: tuple[str, ...] = ()) -> Part:
    kind, color = table.column(name).type, view.encoding.color
    x: Plain = {"field": name, "title": name} | (
        {"bin": {"maxbins": 20}} if kind in ("quantitative", "temporal") else {}
    )
    x |= domain_of(view.compound, name) if view.compound else {}
    encoding: Plain = {field.alias: None for field in Encoding.model_fields.values() if field.alias}
    encoding |= {"haptic": None, "sound": None}
    found = color and color.field and table.find(color.field)
    if color and (
        color.field is None or (found and (color.type or table.column(found).type) in ("nominal", "ordinal"))
    ):
        del encoding["color"]
    # The first row has no scatterplot at its left to name it.
    side = {"title": name, "values": []} if slot == (0, 0, 0) else None
    encoding |= {"x": x, "y": {"aggregate": "count", "axis": side}}
    scales: dict[str, object] = {"x": ("field", name), "y": ("count", name)}
    return Part(name, slot, "", encoding, {"type": "bar"}, scales=scales, unlabelled=bare)
