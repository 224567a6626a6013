"""Bound views → the tables, lookup table and batches of a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from immviz.channels import ANIMATED_CHANNELS, GPU_CHANNELS
from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundView
from immviz.compile.pack import columns
from immviz.compile.pack.channels import pack_channel
from immviz.compile.pack.packer import Packer
from immviz.data.table import Table
from immviz.geometries.base import COMMON
from immviz.plan import blocks
from immviz.plan.model import Batch, Blend, TablePlan
from immviz.plan.structs import Records
from immviz.selection.lineage import Lineages

_MOST_PIECES = 400_000
_LIFT = 6e-5
_NO_VIEW = 1 << 30
_ANY_SCALE = sum(1 << kind for kind in blocks.ScaleKind if kind != blocks.ScaleKind.ABSENT)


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
class _BatchLayer:
    layer: BoundLayer
    near: BoundCell
    far: BoundCell
    key: _BatchKey
    block: Records


@dataclass(frozen=True)
class Packed:
    tables: tuple[TablePlan, ...]
    lookup: NDArray[np.uint32]
    batches: tuple[Batch, ...]
    slots: dict[BoundLayer, tuple[int, int]]
    """Each layer's batch, and its place in that."""
    earlier: Records
    testers: tuple[Batch, ...]


def pack_marks(
    views: Sequence[BoundView], brushed: Sequence[BoundView], packer: Packer, families: Lineages | None, lensed: bool
) -> Packed:
    shown, unseen = _members(views, packer, families, lensed), _members(brushed, packer, None, False)
    numbers = {cell: index for index, cell in enumerate(cell for view in views for cell in view.cells)}
    groups: dict[_BatchKey, list[_BatchLayer]] = {}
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
    by_layer = {member.layer: member for member in (*shown, *unseen)}
    testers = [_batch([by_layer[layer]], packer, is_drawn=False) for layer in packer.testers if families]
    tables = [
        _table(table, packer, [each for each in by_layer.values() if each.key.table is table])
        for table in packer.columns
    ]
    packer.is_closed = True
    return Packed(
        tuple(tables),
        np.concatenate([*packer.lookup, np.zeros(1, np.uint32)]),
        tuple(batches),
        {member.layer: (batch, slot) for batch, run in enumerate(runs) for slot, member in enumerate(run)},
        _stacked(packer.earlier),
        tuple(testers),
    )


def _members(views: Sequence[BoundView], packer: Packer, families: Lineages | None, lensed: bool) -> list[_BatchLayer]:
    cells = {cell: number for number, view in enumerate(views) for cell in view.cells}
    layers = [(layer, cell, cell, order) for cell in cells for order, layer in enumerate(cell.layers)]
    layers += [(link.layer, link.near, link.far, 0) for view in views for link in view.links]
    members = []
    for layer, near, far, order in layers:
        block = _pack_layer(layer, near, far, order, packer)
        block["view"] = (
            cells[near]
            if cells[near] == cells[far] and (layer.is_data or near is not far or layer.follows)
            else _NO_VIEW
        )
        block["space"]["view"], block["far_space"]["view"] = cells[near], cells[far]
        if layer.follows or (families and (layer.is_data or near is not far)):
            _pack_states(block, layer, packer, families)
        members.append(_BatchLayer(layer, near, far, _key(layer, near, far, block, lensed), block))
    return members


def _key(layer: BoundLayer, near: BoundCell, far: BoundCell, block: Records, lensed: bool) -> _BatchKey:
    geometry, curved = layer.geometry, bool(near.shape.warp or far.shape.warp)
    is_solid = len(near.axes) == 3 or "depth" in layer.mappings or near.shape.warp == blocks.Warp.CYLINDER
    parts = geometry.parts(is_solid, curved) * (geometry.drawn_as == "splats")
    cuts = _cuts(layer, parts, lensed)
    parts *= cuts
    constants = {
        "SUBDIVISIONS": cuts,
        "LENSED": lensed,
        "TRAITS": layer.traits,
        "PARTS": max(parts, 1),
        "CURVED": curved,
        "IN_PIXELS": layer.options.size_unit == "px",
        "TIMED": layer.timing is not None,
        "STATE": int(block["states"][0, 0, 0]),
        "STATE_BY_ENDS": bool(layer.follows),
    }
    if geometry.glyphs:
        constants["GLYPH"] = geometry.glyphs.index(layer.glyph)
        constants["SPINS"] = layer.options.motion == "spin" and "motion" in layer.mappings
    return _BatchKey(
        layer.table, geometry.shader, tuple(constants.items()), layer.blend, parts, frozenset(layer.mappings)
    )


def _cuts(layer: BoundLayer, parts: int, lensed: bool) -> int:
    """Fewer as marks grow many, and so small."""
    room = _MOST_PIECES / max(layer.table.rows * parts, 1)
    if layer.geometry.bends == "face" and lensed:
        return min(max(int(room**0.5), 1), 12 if parts == 1 else 3) ** 2
    if layer.geometry.bends == "stroke" and (lensed or layer.traits & blocks.Trait.CURVED):
        return min(max(int(room), 1 + 3 * bool(layer.follows)), 32 if lensed else 12)
    return 1


def _table(table: Table, packer: Packer, members: list[_BatchLayer]) -> TablePlan:
    layers = [member.layer for member in members]
    return TablePlan(
        table.label,
        table.rows,
        tuple(packer.columns[table].values()),
        table.first_row,
        blocks.MAX_PAGE_SPLATS // max([1, *(member.key.parts for member in members)]),
        any(layer.joins is not None or (layer.timing and len(layer.timing.columns) > 2) for layer in layers),
    )


def _pack_layer(layer: BoundLayer, near: BoundCell, far: BoundCell, order: int, packer: Packer) -> Records:
    block, table = blocks.LAYER.zeros(), layer.table
    packer.number(table)
    for space, cell in (("space", near), ("far_space", far)):
        block[space]["warp"], block[space]["latitudes"] = cell.shape.warp, cell.shape.latitudes
    block["clip"] = layer.options.clip
    block["frame_size"], block["depth_bias"] = near.size, order * _LIFT
    for name in ("thickness", "value_axis", "baseline", "rises", "usual_size", "shows"):
        block[name] = getattr(layer, name)
    for index, rows in enumerate(() if layer.joins is None else layer.joins):
        block["joins"][0, index // 4, index % 4] = packer.place(table, columns.computed("joins", rows))[1]
    if layer.pictures is not None:
        block["thumbnails"], block["thumbnail_side"] = packer.store(layer.pictures.ravel()), layer.pictures.shape[1]
    if layer.timing:
        slots = [packer.place(table, column)[1] for column in columns.adjacent("time", layer.timing.columns)]
        block["timing"], block["grows"] = slots[0] + 1, layer.timing.grows
    glides = layer.timing is not None and len(layer.timing.columns) > 2
    for name in GPU_CHANNELS:
        if name in layer.mappings:
            pack_channel(block[name], layer.mappings[name], table, packer)
            if glides and name in ANIMATED_CHANNELS:
                block[name]["animation"] |= block["timing"] << 16
    return block


def _pack_states(block: Records, layer: BoundLayer, packer: Packer, families: Lineages | None) -> None:
    if families and not layer.follows:
        block["states"][0, 0] = (*families.address(layer.table), 0)
    for end, (table, rows) in enumerate(layer.follows):
        block["states"][0, end] = (
            *(families.address(table) if families else (0, 0, 0)),
            packer.place(layer.table, rows)[1] + 1,
        )


def _stacked(records: Sequence[Records]) -> Records:
    """Unlike np.concatenate, this keeps the padding."""
    stack = np.zeros(len(records), records[0].dtype)
    for index, record in enumerate(records):
        stack[index] = record[0]
    return stack


def _batch(members: list[_BatchLayer], packer: Packer, is_drawn: bool = True) -> Batch:
    key, layers = members[0].key, _stacked([member.block for member in members])
    names = [name for name in GPU_CHANNELS if name in key.given]
    common = dict(key.constants) | {"ONE_LAYER": int(len(members) == 1)}
    if not is_drawn:
        common |= {"STATE": 0, "STATE_BY_ENDS": 0}
    # The shader is compiled without the scales that no layer uses: one bit for each kind, per channel.
    still = {f"{name.upper()}_SCALES": int(np.bitwise_or.reduce(1 << layers[name]["scale"])) for name in names}
    moving = still | {f"{name.upper()}_SCALES": _ANY_SCALE for name in names if name in ANIMATED_CHANNELS}
    return Batch(
        packer.number(key.table),
        key.shader,
        tuple((common | still).items()),
        key.blend,
        layers,
        (),
        key.parts,
        tuple((common | moving | {"IN_TRANSITION": 1}).items()),
        any((layers[name]["animation"] & 0xFFFF).any() for name in names),
        max(_most_pixels(member.layer) for member in members),
        all(member.layer.is_fine for member in members),
    )


def _most_pixels(layer: BoundLayer) -> float:
    """Only flat and round glyphs of one size in pixels have a limit: a solid's outline grows as it turns."""
    size, is_flat = layer.mappings.get("size"), layer.geometry.glyphs and layer.glyph in ("dot", "quad", "sphere")
    if not (size and is_flat and layer.options.size_unit == "px") or {*layer.mappings} - {*COMMON, "size"}:
        return math.inf
    return math.inf if size.column is not None or size.was else float(size.fallback)
