"""A layer's data and transforms as they are translated, and the types of the columns at each point.

JavaScript's operators depend on their operands' types, so translating an expression needs them.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationError

from immviz.importers.node import Native, Node, unwrap
from immviz.problems import InputError
from immviz.spec.source import Data
from immviz.spec.transform import Transform

if TYPE_CHECKING:
    from immviz.data.column import Column
    from immviz.data.sources import Sources
    from immviz.data.table import Table

Kind = Literal["number", "text", "boolean", "date", "null", "unknown"]


@dataclass(frozen=True)
class ColumnInfo:
    kind: Kind = "unknown"
    has_nulls: bool = False


@dataclass
class Dataflow:
    """A data source and the native transform steps that have been added to it so far."""

    folder: Path
    sources: "Sources | None"
    data: Node | None = None
    steps: list[Node] = field(default_factory=list)
    dropped: frozenset[str] = frozenset()
    """Columns that an aggregate has left out, which a condition reads as undefined."""

    def fork(self) -> "Dataflow":
        return replace(self, steps=list(self.steps))

    def add(self, origin: Node, step: Native) -> None:
        self.steps.append(origin.with_value(step))

    def calculate(self, origin: Node, sql: str, stem: str) -> str:
        """Adds a calculate step, and returns its column's name."""
        name = self.new_name(stem)
        self.add(origin, {"calculate": sql, "as": name})
        return name

    def new_name(self, stem: str) -> str:
        return f"{stem[:150]}_{len(self.steps) + 1}"

    def info(self, name: str) -> ColumnInfo:
        column = self._column(name)
        if column is None:
            return ColumnInfo()
        kind: Kind = "boolean" if str(column.dtype) == "Boolean" else "text"
        if kind == "text" and (column.is_number or column.is_time):
            kind = "number" if column.is_number else "date"
        return ColumnInfo(kind if column.present else "unknown", column.missing > 0)

    def extent(self, name: str) -> tuple[float, float] | None:
        column = self._column(name)
        return column.extent if column and column.is_number else None

    def distinct(self, name: str) -> list[object]:
        """A column's distinct values, in the table's order."""
        column = self._column(name)
        return column.series.drop_nulls().unique(maintain_order=True).to_list() if column else []

    def names(self) -> list[str]:
        table = self._table()
        return table.names if table else []

    def nested_names(self, name: str) -> list[str]:
        """The columns that a nested object was flattened into, if `name` is one."""
        names = self.names()
        return [] if name in names else [other for other in names if other.startswith(f"{name}.")]

    def _column(self, name: str) -> "Column | None":
        table = self._table()
        with suppress(InputError):
            return table.column(name) if table else None
        return None

    def _table(self) -> "Table | None":
        """The table after the steps. None if the data or a step is faulty: compiling the translation reports that."""
        sources = self.sources
        if sources is not None and self.data is not None:
            with suppress(InputError, ValidationError):
                table = sources.open(Data.model_validate(unwrap({"data": self.data})["data"]), self.folder)
                steps = [(step.path, Transform.model_validate(unwrap(step))) for step in self.steps]
                return sources.transformed(table, steps, [], lambda data: sources.open(data, self.folder))
        return None
