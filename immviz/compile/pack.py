"""Bound views → the tables, lookup table and batches of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from immviz.compile import columns
from immviz.compile.bind import BoundView
from immviz.data.table import Table
from immviz.geometries import GEOMETRIES
from immviz.plan import blocks
from immviz.plan.model import Batch, Blend, ColumnPlan, TablePlan
from immviz.plan.structs import Records
from immviz.scales.fit import ranks_in
from immviz.scales.kinds import Binned, Continuous, Discrete
from immviz.scales.mapping import Mapping

_BatchKey = tuple[int, str, tuple[tuple[str, int], ...], Blend]


@dataclass
class _Packer:
    slots: dict[Table, dict[str, ColumnPlan]] = field(default_factory=dict)
    lookup: list[NDArray[np.uint32]] = field(default_factory=list)

    def slot(self, table: Table, column: ColumnPlan) -> int:
        self.slots[table].setdefault(column.key, column)
        return list(self.slots[table]).index(column.key)

    def store(self, words: NDArray[np.uint32]) -> int:
        start = sum(map(len, self.lookup))
        self.lookup.append(words)
        return start


def pack_marks(views: Sequence[BoundView]) -> tuple[tuple[TablePlan, ...], NDArray[np.uint32], tuple[Batch, ...]]:
    packer = _Packer({view.table: {} for view in views})
    groups: dict[_BatchKey, list[tuple[int, Records]]] = {}
    for index, view in enumerate(views):
        geometry = GEOMETRIES[view.spec.geometry.type]
        layer = blocks.LAYER.zeros()
        layer["in_pixels"] = view.spec.geometry.size_unit == "px"
        layer["clip"] = view.spec.geometry.clip
        for name in blocks.CHANNELS:
            _pack_channel(layer[name], view.mappings[name], view.table, packer)
        constants = (("GLYPH", geometry.glyphs.index(view.glyph)),)
        key = (list(packer.slots).index(view.table), geometry.shader, constants, view.blend)
        groups.setdefault(key, []).append((index, layer))
    batches = [
        _batch(key, members[start : start + blocks.MAX_LAYERS])
        for key, members in groups.items()
        for start in range(0, len(members), blocks.MAX_LAYERS)
    ]
    tables = tuple(
        TablePlan(table.label, table.rows, tuple(s.values()), table.first_row) for table, s in packer.slots.items()
    )
    return tables, np.concatenate([*packer.lookup, np.zeros(1, np.uint32)]), tuple(batches)


def _batch(key: _BatchKey, members: list[tuple[int, Records]]) -> Batch:
    table, shader, constants, blend = key
    layers = blocks.LAYER.zeros(len(members))
    for index, (_, layer) in enumerate(members):
        layers[index] = layer[0]
    # The shader is compiled without the scales that no layer uses: one bit for each kind, per channel.
    used = tuple(
        (f"{name.upper()}_SCALES", int(np.bitwise_or.reduce(1 << layers[name]["scale"]))) for name in blocks.CHANNELS
    )
    constants = (*constants, *used, ("ONE_LAYER", int(len(members) == 1)))
    return Batch(table, shader, constants, blend, layers, tuple(index for index, _ in members))


def _words(mapping: Mapping, outputs: ArrayLike) -> NDArray[np.uint32]:
    return np.atleast_1d(np.asarray(outputs, np.uint32 if mapping.channel == "color" else np.float32)).view(np.uint32)


def _pack_channel(block: Records, mapping: Mapping, table: Table, packer: _Packer) -> None:
    fallback = _words(mapping, mapping.fallback)
    block["fallback"] = fallback
    column, scale = mapping.column, mapping.scale
    if column is None or scale is None or mapping.outputs is None:
        return
    words = _words(mapping, mapping.outputs)
    block["entries"] = len(words)
    if isinstance(scale, Discrete):
        block["scale"], stored = blocks.Scale.LOOKUP, columns.coded(column)
        words = np.append(words, fallback)[scale.ranks]
        if column.code_book is not column.categories:
            words = np.append(words, fallback)[ranks_in(column.code_book, column.categories)]
    elif isinstance(scale, Binned):
        shift = column.shift
        if columns.resolves_cuts(scale, shift):
            block["scale"], stored = blocks.Scale.BINS, columns.shifted(column, shift)
            words = np.append(words, shift(scale.cuts).view(np.uint32))
        else:
            block["scale"], stored = blocks.Scale.LOOKUP, columns.prescaled(column, scale)
    else:
        stored = _pack_continuous(block, mapping, scale)
    block["column"] = packer.slot(table, stored)
    block["table"] = packer.store(words)


def _pack_continuous(block: Records, mapping: Mapping, scale: Continuous) -> ColumnPlan:
    assert mapping.column is not None and mapping.outputs is not None
    block["limits"] = (0, 1) if mapping.clamp else (-1e30, 1e30)
    block["pivot"] = mapping.pivot
    if mapping.channel != "color":
        block["range"] = mapping.outputs
    shift = mapping.column.shift
    if found := columns.coefficients(scale, shift):
        block["scale"], block["exponent"] = blocks.Scale[scale.curve.upper()], scale.parameter
        block["before"], block["after"] = found
        return columns.shifted(mapping.column, shift)
    block["scale"], block["before"], block["after"] = blocks.Scale.LINEAR, (1, 0), (1, 0)
    return columns.prescaled(mapping.column, scale)
