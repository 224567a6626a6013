"""Bound views → the tables, lookup table and batches of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from immviz.compile import columns
from immviz.compile.bound import BoundCell, BoundLayer, BoundLink
from immviz.data.table import Table
from immviz.plan import blocks
from immviz.plan.model import Batch, Blend, ColumnPlan, TablePlan
from immviz.plan.structs import Records
from immviz.scales.fit import ranks_in
from immviz.scales.kinds import Binned, Continuous, Discrete
from immviz.scales.mapping import Mapping

_BatchKey = tuple[Table, str, tuple[tuple[str, int], ...], Blend, int, frozenset[str]]
_Member = tuple[BoundLayer, tuple[int, int], Records]
_LIFT = 6e-5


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


@dataclass(frozen=True)
class Packed:
    tables: tuple[TablePlan, ...]
    lookup: NDArray[np.uint32]
    batches: tuple[Batch, ...]
    slots: dict[BoundLayer, tuple[int, int]]
    """Each layer's batch, and its place in that."""


def pack_marks(cells: Sequence[BoundCell], links: Sequence[BoundLink]) -> Packed:
    numbers = {cell: index for index, cell in enumerate(cells)}
    layers = [(layer, cell, cell, order) for cell in cells for order, layer in enumerate(cell.layers)]
    layers += [(link.layer, link.near, link.far, 0) for link in links]
    packer = _Packer({layer.table: {} for layer, *_ in layers})
    groups: dict[_BatchKey, list[_Member]] = {}
    for layer, near, far, order in layers:
        block, geometry = _pack_layer(layer, near, far, order, packer), layer.geometry
        curved = bool(near.shape.warp or far.shape.warp)
        is_solid = len(near.axes) == 3 or "depth" in layer.mappings or near.shape.warp == blocks.Warp.CYLINDER
        parts = geometry.parts(is_solid, curved) * (geometry.drawn_as == "splats")
        constants = {"PARTS": max(parts, 1), "CURVED": curved, "IN_PIXELS": layer.options.size_unit == "px"}
        if geometry.glyphs:
            constants["GLYPH"] = geometry.glyphs.index(layer.glyph)
            constants["SPINS"] = layer.options.motion == "spin" and "motion" in layer.mappings
        # Layers that give different channels compile to different shaders.
        given = frozenset(layer.mappings)
        key = (layer.table, geometry.shader, tuple(constants.items()), layer.blend, parts, given)
        groups.setdefault(key, []).append((layer, (numbers[near], numbers[far]), block))
    runs = [
        (key, members[start : start + blocks.MAX_LAYERS])
        for key, members in groups.items()
        for start in range(0, len(members), blocks.MAX_LAYERS)
    ]
    tables = [
        TablePlan(
            table.label,
            table.rows,
            tuple(columns_.values()),
            table.first_row,
            min(blocks.MAX_PAGE_SPLATS // max(key[4], 1) for key in groups if key[0] is table),
            any(layer.joins is not None for layer, *_ in layers if layer.table is table),
        )
        for table, columns_ in packer.slots.items()
    ]
    return Packed(
        tuple(tables),
        np.concatenate([*packer.lookup, np.zeros(1, np.uint32)]),
        tuple(_batch(list(packer.slots).index(key[0]), key, members) for key, members in runs),
        {member[0]: (batch, slot) for batch, (_, members) in enumerate(runs) for slot, member in enumerate(members)},
    )


def _pack_layer(layer: BoundLayer, near: BoundCell, far: BoundCell, order: int, packer: _Packer) -> Records:
    block = blocks.LAYER.zeros()
    for space, cell in (("space", near), ("far_space", far)):
        block[space]["warp"], block[space]["latitudes"] = cell.shape.warp, cell.shape.latitudes
    block["clip"] = layer.options.clip
    block["frame_size"], block["lift"] = near.size, order * _LIFT
    for name in ("thickness", "value_axis", "baseline", "rises", "usual_size"):
        block[name] = getattr(layer, name)
    for index, rows in enumerate(() if layer.joins is None else layer.joins):
        block["joins"][0, index // 4, index % 4] = packer.slot(layer.table, columns.computed("joins", rows))
    if layer.pictures is not None:
        block["pictures"], block["picture_side"] = packer.store(layer.pictures.ravel()), layer.pictures.shape[1]
    for name in blocks.CHANNELS:
        if name in layer.mappings:
            _pack_channel(block[name], layer.mappings[name], layer.table, packer)
    return block


def _batch(table: int, key: _BatchKey, members: list[_Member]) -> Batch:
    _, shader, constants, blend, parts, given = key
    layers = blocks.LAYER.zeros(len(members))
    for index, (*_, block) in enumerate(members):
        layers[index] = block[0]
    # The shader is compiled without the scales that no layer uses: one bit for each kind, per channel.
    used = [
        (f"{name.upper()}_SCALES", int(np.bitwise_or.reduce(1 << layers[name]["scale"])))
        for name in blocks.CHANNELS
        if name in given
    ]
    constants = (*constants, *used, ("ONE_LAYER", int(len(members) == 1)))
    return Batch(table, shader, constants, blend, layers, tuple(cells for _, cells, _ in members), parts)


def _words(mapping: Mapping, outputs: ArrayLike) -> NDArray[np.uint32]:
    return np.atleast_1d(np.asarray(outputs, np.uint32 if mapping.channel == "color" else np.float32)).view(np.uint32)


def _pack_channel(block: Records, mapping: Mapping, table: Table, packer: _Packer) -> None:
    fallback = _words(mapping, mapping.fallback)
    block["fallback"], block["scale"] = fallback, blocks.Scale.CONSTANT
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
