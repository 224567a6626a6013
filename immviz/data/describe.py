"""A summary of a table, as `immviz describe` prints it."""

from datetime import date, time
from typing import Any

from immviz.data.column import Column
from immviz.data.table import Table


def describe(table: Table) -> dict[str, Any]:
    columns = [_describe_column(column) for column in table.columns()]
    return {"rows": table.rows, "columns": columns}


def _describe_column(column: Column) -> dict[str, Any]:
    ends = (None, None) if column.type == "nominal" else (column.series.min(), column.series.max())
    low, high = (end.isoformat() if isinstance(end, date | time) else end for end in ends)
    return {
        "name": column.name,
        "type": column.type,
        "missing": column.series.null_count(),
        "min": low,
        "max": high,
    }
