"""Packs a Mapping as a Channel block, with its column and its part of the lookup table."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from immviz.compile.pack import precision
from immviz.data import gpu_columns
from immviz.data.gpu_columns import ColumnSlots, GpuColumn, SlotAllocator
from immviz.data.matching import indexes_in
from immviz.data.table import Table
from immviz.plan import blocks
from immviz.plan.structs import Records
from immviz.scales.kinds import Binned, Continuous, Discrete
from immviz.scales.mapping import Mapping


class Packer(SlotAllocator):
    """Also collects the plan's lookup table, and the Channel blocks that transitions start from."""

    def __init__(self, start: ColumnSlots) -> None:
        super().__init__(start)
        self.lookup: list[NDArray[np.uint32]] = []
        self.earlier = [blocks.CHANNEL.zeros()]  # number 0 stands for none

    def store(self, words: NDArray[np.uint32]) -> int:
        """Adds words to the lookup table, and returns where they start."""
        start = sum(map(len, self.lookup))
        self.lookup.append(words)
        return start


def _words(mapping: Mapping, outputs: ArrayLike) -> NDArray[np.uint32]:
    return np.atleast_1d(np.asarray(outputs, np.uint32 if mapping.is_color else np.float32)).view(np.uint32)


def pack_channel(block: Records, mapping: Mapping, table: Table, packer: Packer) -> None:
    if mapping.drawn:
        mapping = replace(mapping.drawn, was=mapping.was)
    fallback = _words(mapping, mapping.fallback)
    block["fallback"], block["scale"] = fallback, blocks.ScaleKind.CONSTANT
    if mapping.was and len(packer.earlier) < blocks.MAX_EARLIER - 1:
        block["animation"] = len(packer.earlier)
        packer.earlier.append(earlier := blocks.CHANNEL.zeros())
        pack_channel(earlier, mapping.was, table, packer)
    column, scale = mapping.column, mapping.scale
    if column is None or scale is None or mapping.outputs is None:
        return
    words = _words(mapping, mapping.outputs)
    block["entries"] = len(words)
    if isinstance(scale, Discrete):
        block["scale"], stored = blocks.ScaleKind.LOOKUP, gpu_columns.coded(column)
        words = np.append(words, fallback)[scale.ranks]
        if column.code_book is not column.categories:
            words = np.append(words, fallback)[indexes_in(column.code_book, column.categories)]
    elif isinstance(scale, Binned):
        shift = column.shift
        if precision.resolves_cuts(scale, shift):
            block["scale"], stored = blocks.ScaleKind.BINS, gpu_columns.shifted(column, shift)
            words = np.append(words, shift(scale.thresholds).view(np.uint32))
        else:
            block["scale"], stored = blocks.ScaleKind.LOOKUP, precision.prescaled(column, scale)
    else:
        stored = _pack_continuous(block, mapping, scale)
    block["column"] = packer.place(table, stored)[1]
    block["table"] = packer.store(words)


def _pack_continuous(block: Records, mapping: Mapping, scale: Continuous) -> GpuColumn:
    assert mapping.column is not None and mapping.outputs is not None
    block["limits"] = (0, 1) if mapping.clamp else (-1e30, 1e30)
    block["pivot"] = mapping.pivot
    if not mapping.is_color and len(mapping.outputs) > 2:
        block["scale"], block["before"], block["after"] = blocks.ScaleKind.LINEAR, (1, 0), (1, 0)
        block["range"], block["limits"] = (0, 1), (-1e30, 1e30)
        return precision.evaluated(mapping)
    if not mapping.is_color:
        block["range"] = mapping.outputs
    shift = mapping.column.shift
    if found := precision.coefficients(scale, shift):
        block["scale"], block["exponent"] = blocks.ScaleKind[scale.curve.upper()], scale.parameter
        block["before"], block["after"] = found
        return gpu_columns.shifted(mapping.column, shift)
    block["scale"], block["before"], block["after"] = blocks.ScaleKind.LINEAR, (1, 0), (1, 0)
    return precision.prescaled(mapping.column, scale)
