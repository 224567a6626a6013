"""A summary of a table, as `immviz describe` prints it."""

from collections.abc import Iterator, Set
from typing import Any

import numpy as np

from immviz.data.column import Column, written_values
from immviz.data.table import Table
from immviz.data.transforms.derive import DerivedTable
from immviz.data.values.durations import duration_text
from immviz.problems import counted, printable, quoted

_BARS = " ▁▂▃▄▅▆▇█"
_BINS = 12


def summary(table: Table) -> dict[str, Any]:
    columns = [_summarise(column) for column in table.columns()]
    return {"rows": table.rows, "columns": columns}


def notes(table: Table, measured: Set[str] = frozenset()) -> Iterator[str]:
    """The warnings about a table's source, and about the columns read so far. Of a column that is used as it was
    written, nothing is lost unless it is also `measured`: used as numbers or times."""
    if isinstance(table, DerivedTable):
        yield from notes(table.parent, measured | table.measured)
    yield from (f"{table.label} {text}" for text in dict.fromkeys(table.reader.warnings))
    if table.edges:
        yield from notes(table.edges)
    for column in table.loaded:
        used = column if column.name in measured else column.as_used
        yield from (f"{quoted(column.name)} in {table.label}: {note}" for note in used.notes)


def report(table: Table) -> Iterator[str]:
    keys = ("name", "type", "missing", "min", "max")
    rows: list[tuple[str, ...]] = [(*keys, "values")]
    rows += [(*(_cell(_summarise(column)[key]) for key in keys), _histogram(column)) for column in table.columns()]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    yield "; ".join([f"{table.label}: {counted(table.rows, 'row')}", *table.reader.remarks])
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _summarise(column: Column) -> dict[str, Any]:
    low, high = (None, None) if column.type == "nominal" else written_values(column.ends)
    return {"name": column.name, "type": column.type, "missing": column.missing, "min": low, "max": high}


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.8g}" if isinstance(value, float) else printable(str(value))[:60]


def _histogram(column: Column) -> str:
    if not column.present:
        return "none"
    if column.type in ("nominal", "ordinal"):
        tally = column.tally()
        counts = tally["n"].head(_BINS).to_numpy()
        caption = f"  {len(tally):,} distinct; most often {quoted(tally[0, 0])}"
    else:
        counts, caption = column.precise.histogram(_BINS), ""
        if column.is_duration and column.extent:
            caption = f"  seconds: {' to '.join(duration_text(end) for end in column.extent)}"
    return "".join(_BARS[level] for level in np.ceil(counts / counts.max() * 8).astype(int)).ljust(_BINS) + caption
