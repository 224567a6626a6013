"""Packs each layer as a Layer block, and groups the layers that one dispatch can draw into batches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from immviz.channels import ANIMATED_CHANNELS, GPU_CHANNELS
from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundScene, BoundView
from immviz.compile.pack.channels import Packer, pack_channel
from immviz.compile.pack.stacks import pack_stack
from immviz.data import gpu_columns
from immviz.data.gpu_columns import ColumnSlots
from immviz.data.table import Table
from immviz.geometries.base import COMMON
from immviz.plan import blocks
from immviz.plan.contents import StateAddress
from immviz.plan.model import Batch, Blend, TablePlan
from immviz.plan.structs import Records

_MOST_PIECES = 400_000
_ROUND_WARPS = (blocks.Warp.POLAR, blocks.Warp.CYLINDER, blocks.Warp.GLOBE)
_DEPTH_BIAS = 6e-5
_NO_VIEW = 1 << 30


@dataclass(frozen=True)
class _BatchKey:
    """What layers must have in common to be drawn together."""

    table: Table
    shader: str
    constants: tuple[tuple[str, int], ...]
    blend: Blend
    parts: int
    given: frozenset[str]


@dataclass(frozen=True, eq=False)
class _PackedLayer:
    layer: BoundLayer
    near: BoundCell
    far: BoundCell
    key: _BatchKey
    block: Records


@dataclass(frozen=True, eq=False)
class PackedMarks:
    """The parts of a RenderPlan that draw marks."""

    slots: ColumnSlots
    tables: tuple[TablePlan, ...]
    lookup: NDArray[np.uint32]
    batches: tuple[Batch, ...]
    places: dict[BoundLayer, tuple[int, int]]
    """Each layer's batch, and its slot in that."""
    earlier: Records
    hit_tests: tuple[Batch, ...]


def pack_marks(scene: BoundScene, slots: ColumnSlots, states: dict[Table, StateAddress], lensed: bool) -> PackedMarks:
    """`slots` has the columns that the selection has placed, and `states` is empty if there is no selection."""
    packer = Packer(slots)
    shown, unseen = _pack_views(scene.views, packer, states, lensed), _pack_views(scene.within_views, packer, {}, False)
    numbers = {cell: index for index, cell in enumerate(cell for view in scene.views for cell in view.cells)}
    groups: dict[_BatchKey, list[_PackedLayer]] = {}
    for member in shown:
        groups.setdefault(member.key, []).append(member)
    runs = [
        members[start : start + blocks.MAX_LAYERS]
        for members in groups.values()
        for start in range(0, len(members), blocks.MAX_LAYERS)
    ]
    batches = [
        replace(_batch(run, packer), cells=tuple((numbers[each.near], numbers[each.far]) for each in run))
        for run in runs
    ]
    packed = {member.layer: member for member in (*shown, *unseen)}
    hit_tests = [_batch([packed[layer]], packer, is_drawn=False) for layer in scene.hit_tests] if states else []
    tables = [
        _table(table, packer, [each for each in packed.values() if each.key.table is table]) for table in packer.slots
    ]
    return PackedMarks(
        packer.slots,
        tuple(tables),
        np.concatenate([*packer.lookup, np.zeros(1, np.uint32)]),
        tuple(batches),
        {member.layer: (batch, slot) for batch, run in enumerate(runs) for slot, member in enumerate(run)},
        _stacked(packer.earlier),
        tuple(hit_tests),
    )


def _pack_views(
    views: Sequence[BoundView], packer: Packer, states: dict[Table, StateAddress], lensed: bool
) -> list[_PackedLayer]:
    view_of = {cell: number for number, view in enumerate(views) for cell in view.cells}
    layers = [(layer, cell, cell, order) for cell in view_of for order, layer in enumerate(cell.layers)]
    layers += [(link.layer, link.near, link.far, 0) for view in views for link in view.links]
    packed = []
    for layer, near, far, order in layers:
        block = _pack_layer(layer, near, far, order, packer)
        is_decoration = near is far and not (layer.data or layer.ends)
        block["view"] = _NO_VIEW if is_decoration or view_of[near] != view_of[far] else view_of[near]
        block["space"]["view"], block["far_space"]["view"] = view_of[near], view_of[far]
        if states and not (is_decoration or layer.ends):
            block["states"][0, 0] = (*states[layer.table], 0)
            if layer.stack:
                pack_stack(block, layer, packer)
        for end, (table, rows) in enumerate(layer.ends):
            block["states"][0, end] = (*states.get(table, (0, 0, 0)), packer.place(layer.table, rows)[1] + 1)
        packed.append(_PackedLayer(layer, near, far, _key(layer, near, far, block, lensed), block))
    return packed


def _key(layer: BoundLayer, near: BoundCell, far: BoundCell, block: Records, lensed: bool) -> _BatchKey:
    geometry, curved = layer.geometry, bool(near.shape.warp or far.shape.warp)
    is_solid = len(near.axes) == 3 or "depth" in layer.mappings or near.shape.warp == blocks.Warp.CYLINDER
    parts = geometry.parts(is_solid) if geometry.drawn_as == "splats" else 0
    subdivisions = max(_subdivisions(layer, parts, lensed), layer.legs)
    parts *= subdivisions
    constants = {
        "SUBDIVISIONS": subdivisions,
        "LENSED": lensed,
        "TRAITS": int(layer.traits),
        "PARTS": max(parts, 1),
        "CURVED": curved,
        "ON_MAP": any(cell.shape.warp in (blocks.Warp.MERCATOR, blocks.Warp.GLOBE) for cell in (near, far)),
        "IN_PIXELS": layer.options.size_unit == "px",
        "TIMED": layer.timing is not None,
        "STATE": int(block["states"][0, 0, 0]),
        "STATE_BY_ENDS": bool(layer.ends),
        "ROUTED": layer.legs > 0,
        "STACKED": bool(layer.stack and block["states"][0, 0, 0]),
    }
    if geometry.fills == "cuboid" and near.shape.warp in _ROUND_WARPS:
        # Ids have 32 bits, so each of a great many marks gets fewer.
        constants |= {"HAS_CHORDS": True, "CHORD_IDS": 256 if layer.table.rows * parts < 1 << 20 else 32}
    if layer.options.eye_dome:
        constants["EYE_DOME"] = True
    if geometry.glyphs:
        constants["GLYPH"] = geometry.glyphs.index(layer.glyph)
        constants["SPINS"] = layer.options.motion == "spin" and "motion" in layer.mappings
    return _BatchKey(
        layer.table, geometry.shader, tuple(constants.items()), layer.blend, parts, frozenset(layer.mappings)
    )


def _subdivisions(layer: BoundLayer, parts: int, lensed: bool) -> int:
    """Returns how many pieces each part is cut into so that it can bend: fewer as marks grow many, and so small."""
    room = _MOST_PIECES / max(layer.table.rows * parts, 1)
    if layer.geometry.bends == "face" and lensed:
        return min(max(int(room**0.5), 1), 12 if parts == 1 else 3) ** 2
    if layer.geometry.bends == "stroke" and (lensed or layer.traits & blocks.Trait.CURVED):
        return min(max(int(room), 4 if layer.ends else 1), 32 if lensed else 12)
    return 1


def _table(table: Table, packer: Packer, members: list[_PackedLayer]) -> TablePlan:
    layers = [member.layer for member in members]
    return TablePlan(
        table.label,
        table.rows,
        tuple(column.plan for column in packer.slots[table].values()),
        blocks.MAX_PAGE_SPLATS // max([1, *(member.key.parts for member in members)]),
        any(layer.joins or (layer.timing and layer.timing.is_interpolated) for layer in layers),
    )


def _pack_layer(layer: BoundLayer, near: BoundCell, far: BoundCell, order: int, packer: Packer) -> Records:
    block, table, extent = blocks.LAYER.zeros(), layer.table, layer.extent
    packer.table_number(table)
    for space, cell in (("space", near), ("far_space", far)):
        block[space]["warp"], block[space]["latitudes"] = cell.shape.warp, cell.shape.latitudes
        block[space]["turn"] = cell.shape.turn
    block["clip"], block["shows"] = layer.options.clip, layer.shows
    block["frame_size"], block["depth_bias"] = near.size, order * _DEPTH_BIAS
    block["thickness"], block["value_axis"] = extent.thickness, extent.value_axis
    block["rises"], block["baseline"] = extent.baseline is not None, extent.baseline or 0
    block["usual_size"] = extent.usual_size or 0
    for index, rows in enumerate(layer.joins.rows if layer.joins else ()):
        block["joins"][0, index // 4, index % 4] = packer.place(table, gpu_columns.computed("joins", rows))[1]
    if layer.thumbnails is not None:
        block["thumbnails"], block["thumbnail_side"] = packer.store(layer.thumbnails.ravel()), layer.thumbnails.shape[1]
    if layer.timing:
        slots = [packer.place(table, column)[1] for column in gpu_columns.adjacent("time", layer.timing.columns)]
        block["timing"], block["grows"] = slots[0] + 1, layer.timing.grows
    for name in GPU_CHANNELS:
        if name in layer.mappings:
            pack_channel(block[name], layer.mappings[name], table, packer)
            if layer.timing and layer.timing.is_interpolated and name in ANIMATED_CHANNELS:
                block[name]["animation"] |= block["timing"] << 16
    return block


def _stacked(records: Sequence[Records]) -> Records:
    """Returns the blocks as one array. Unlike np.concatenate, this keeps their padding."""
    stack = np.zeros(len(records), records[0].dtype)
    for index, record in enumerate(records):
        stack[index] = record[0]
    return stack


def _batch(members: list[_PackedLayer], packer: Packer, is_drawn: bool = True) -> Batch:
    key, layers = members[0].key, _stacked([member.block for member in members])
    names = [name for name in GPU_CHANNELS if name in key.given]
    common = dict(key.constants) | {"ONE_LAYER": int(len(members) == 1)}
    if not is_drawn:
        common |= {"STATE": 0, "STATE_BY_ENDS": 0, "STACKED": 0}
    # The shader is compiled without the scales that no layer uses: one bit for each kind, per channel.
    still = {f"{name.upper()}_SCALES": int(np.bitwise_or.reduce(1 << layers[name]["scale"])) for name in names}
    moving = still | {f"{name.upper()}_SCALES": blocks.ANY_SCALE for name in names if name in ANIMATED_CHANNELS}
    return Batch(
        packer.table_number(key.table),
        key.shader,
        tuple((common | still).items()),
        key.blend,
        layers,
        (),
        key.parts,
        tuple((common | moving | {"IN_TRANSITION": 1}).items()),
        any((layers[name]["animation"] & 0xFFFF).any() for name in names),
        max(_max_pixel_width(member.layer) for member in members),
        all(member.layer.joins and member.layer.joins.is_fine for member in members),
    )


def _max_pixel_width(layer: BoundLayer) -> float:
    """Returns how wide a mark can get. Only flat and round glyphs of one size in pixels have a limit."""
    size, is_flat = layer.mappings.get("size"), layer.geometry.glyphs and layer.glyph in ("dot", "quad", "sphere")
    if not (size and is_flat and layer.options.size_unit == "px") or {*layer.mappings} - {*COMMON, "size"}:
        return math.inf
    return math.inf if size.column is not None or size.was else float(size.fallback)
