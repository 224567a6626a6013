"""Filters and brushes, as programs of compute steps over bitmasks with one bit a row."""

from dataclasses import dataclass
from typing import Any, Literal

from immviz.plan import blocks

Kernel = Literal[
    "combine", "write_states", "tint", "in_range", "in_set", "in_rows", "propagate", "aggregate", "in_shape"
]
Value = float | str | bool


@dataclass(frozen=True)
class SelectionStep:
    """One dispatch of a selection kernel, or one for each page of a table."""

    kernel: Kernel
    block: bytes
    words: bytes = b""
    """A list that the kernel reads, such as a lasso's corners."""
    table: int | None = None
    """The table whose rows it runs over. Without one, it runs over `count` words."""
    count: int = 0
    hit_test: int | None = None
    """For `in_shape`, the layer in RenderPlan.hit_tests."""
    constants: tuple[tuple[str, int], ...] = ()


Steps = tuple[SelectionStep, ...]
"""The program of one filter, or of one stretch of one brush: the least that is run again when something changes."""


@dataclass(frozen=True)
class MaskPrograms:
    """Programs that change one bitmask in turn, starting from zeros."""

    mask: int
    checkpoint: int
    """The address of room for a copy of the mask."""
    words: int
    programs: tuple[Steps, ...]


@dataclass(frozen=True)
class TableSelection:
    """The programs for one source table and the tables derived from it."""

    filters: MaskPrograms
    brushes: MaskPrograms
    clear_colors: Steps
    """Wipes the brushes' colours, before the brushes run again. It is empty while no brush has a colour."""
    finish: Steps
    """Writes each table's state in the form that drawing reads, after either mask has changed."""


@dataclass(frozen=True)
class LegendEntry:
    field: str
    value: Value


@dataclass(frozen=True)
class ValueFilter:
    """A filter's lists of values, by which legends show the entries that are filtered out."""

    field: str
    one_of: tuple[Value, ...] | None
    none_of: tuple[Value, ...]


@dataclass(frozen=True)
class SelectionPlan:
    """All the filters and brushes of a scene."""

    tables: tuple[TableSelection, ...] = ()
    value_filters: tuple[ValueFilter, ...] = ()

    @property
    def filter_programs(self) -> tuple[Steps, ...]:
        return tuple(program for table in self.tables for program in table.filters.programs)

    def hides(self, entry: LegendEntry) -> bool:
        return any(
            entry.value in test.none_of or (test.one_of is not None and entry.value not in test.one_of)
            for test in self.value_filters
            if test.field == entry.field
        )


def step(
    kernel: Kernel, words: bytes = b"", table: int | None = None, hit_test: int | None = None, **fields: Any
) -> SelectionStep:
    """Returns a step whose block has these `fields`."""
    block = blocks.STEP.zeros()
    for name, value in fields.items():
        block[name] = value
    return SelectionStep(kernel, block.tobytes(), words, table, fields.get("count", 0), hit_test)


def combine(target: int, how: blocks.Combine, source: int, count: int) -> SelectionStep:
    return step("combine", destination=target, how=how, source=source, count=count)


def clear(target: int, count: int) -> SelectionStep:
    return combine(target, blocks.Combine.CLEAR, 0, count)


def words_for(rows: int) -> int:
    return -(-rows // 32)
