"""Filtering and brushing, as steps over planes of one bit a row."""

from dataclasses import dataclass
from typing import Any, Literal

from immviz.plan import blocks

Kernel = Literal[
    "combine", "write_states", "tint", "in_range", "in_set", "in_rows", "propagate", "aggregate", "in_shape"
]
NO_COLUMN = 0xFFFF_FFFF


@dataclass(frozen=True)
class SelectionStep:
    """One dispatch of a kernel in wgsl/marking, or one for each page of a table."""

    kernel: Kernel
    block: bytes
    words: bytes = b""
    """A list that the kernel reads, such as a lasso's corners."""
    table: int | None = None
    """The table whose rows it runs over. Without one, it runs over `count` words."""
    count: int = 0
    tester: int | None = None
    """For `in_shape`, the layer in RenderPlan.testers."""
    constants: tuple[tuple[str, int], ...] = ()


def step(
    kernel: Kernel, words: bytes = b"", table: int | None = None, tester: int | None = None, **fields: Any
) -> SelectionStep:
    block = blocks.STEP.zeros()
    for name, value in fields.items():
        block[name] = value
    return SelectionStep(kernel, block.tobytes(), words, table, fields.get("count", 0), tester)


def combine(target: int, how: blocks.Combine, source: int, count: int) -> SelectionStep:
    return step("combine", destination=target, how=how, source=source, count=count)


def clear(target: int, count: int) -> SelectionStep:
    return combine(target, blocks.Combine.CLEAR, 0, count)


def words_for(rows: int) -> int:
    return -(-rows // 32)
