"""A summary of a table, as `immviz describe` prints it."""

from collections.abc import Iterator
from datetime import date, time
from typing import Any

import numpy as np

from immviz.data.column import Column
from immviz.data.table import Table
from immviz.data.transforms.derive import DerivedTable
from immviz.problems import counted, printable, quoted

_BARS = " ▁▂▃▄▅▆▇█"
_BINS = 12


def summary(table: Table) -> dict[str, Any]:
    columns = [_summarise(column) for column in table.columns()]
    return {"rows": table.rows, "columns": columns}


def notes(table: Table) -> Iterator[str]:
    """The warnings about a table's source, and about the columns read so far."""
    if isinstance(table, DerivedTable):
        yield from notes(table.parent)
    yield from (f"{table.label} {text}" for text in dict.fromkeys(table.reader.warnings))
    if table.edges:
        yield from notes(table.edges)
    for column in table.loaded:
        yield from (f"{quoted(column.name)} in {table.label}: {note}" for note in column.notes)


def report(table: Table) -> Iterator[str]:
    keys = ("name", "type", "missing", "min", "max")
    rows: list[tuple[str, ...]] = [(*keys, "values")]
    rows += [(*(_cell(_summarise(column)[key]) for key in keys), _histogram(column)) for column in table.columns()]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    yield "; ".join([f"{table.label}: {counted(table.rows, 'row')}", *table.reader.remarks])
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _summarise(column: Column) -> dict[str, Any]:
    ends = (None, None) if column.type == "nominal" else column.ends
    low, high = (end.isoformat() if isinstance(end, date | time) else end for end in ends)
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
        counts, caption = column.histogram(_BINS), ""
    return "".join(_BARS[level] for level in np.ceil(counts / counts.max() * 8).astype(int)).ljust(_BINS) + caption
