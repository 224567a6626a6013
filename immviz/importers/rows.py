"""A table part-way through its steps. JavaScript's operators depend on types, so the translation asks for them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationError

from immviz.importers.node import Native, Node, plain
from immviz.problems import InputError
from immviz.spec.source import Data
from immviz.spec.transform import Transform

if TYPE_CHECKING:
    from immviz.data.column import Column
    from immviz.data.sources import Sources
    from immviz.data.table import Table

Kind = Literal["number", "text", "boolean", "date", "null", "unknown"]


@dataclass(frozen=True)
class Facts:
    kind: Kind = "unknown"
    has_nulls: bool = False


@dataclass(frozen=True)
class ImportedTables:
    folder: Path
    sources: "Sources | None"


@dataclass
class Rows:
    tables: ImportedTables
    data: Node | None = None
    steps: list[Node] = field(default_factory=list)
    lost: frozenset[str] = frozenset()
    """Columns that an aggregate has left out, which a condition reads as undefined."""

    def branch(self) -> "Rows":
        return Rows(self.tables, self.data, list(self.steps), self.lost)

    def add(self, origin: Node, step: Native) -> None:
        self.steps.append(origin.becomes(step))

    def calculate(self, origin: Node, sql: str, stem: str) -> str:
        name = self.fresh(stem)
        self.add(origin, {"calculate": sql, "as": name})
        return name

    def fresh(self, stem: str) -> str:
        return f"{stem[:150]}_{len(self.steps) + 1}"

    def facts(self, name: str) -> Facts:
        column = self._column(name)
        if column is None:
            return Facts()
        kind: Kind = "number" if column.is_number else "date" if column.is_time else "text"
        kind = "boolean" if str(column.dtype) == "Boolean" else kind
        return Facts(kind if column.present else "unknown", column.missing > 0)

    def extent(self, name: str) -> tuple[float, float] | None:
        column = self._column(name)
        return column.extent if column and column.is_number else None

    def distinct(self, name: str) -> list[object]:
        """In the table's order."""
        column = self._column(name)
        return column.series.drop_nulls().unique(maintain_order=True).to_list() if column else []

    def names(self) -> list[str]:
        try:
            table = self._table()
        except (InputError, ValidationError):
            return []
        return table.names if table else []

    def parts_of(self, name: str) -> list[str]:
        """The columns that a nested object was flattened into, if `name` is one."""
        names = self.names()
        return [] if name in names else [other for other in names if other.startswith(f"{name}.")]

    def _column(self, name: str) -> "Column | None":
        """Faults in the data or the steps are passed over: compiling the translation reports them."""
        try:
            table = self._table()
            return table.column(name) if table else None
        except (InputError, ValidationError):
            return None

    def _table(self) -> "Table | None":
        sources = self.tables.sources
        if sources is None or self.data is None:
            return None
        table = sources.open(Data.model_validate(plain({"data": self.data})["data"]), self.tables.folder)
        steps = [(step.path, Transform.model_validate(plain(step))) for step in self.steps]
        return sources.transformed(table, steps, [], lambda data: sources.open(data, self.tables.folder))
