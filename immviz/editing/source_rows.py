"""Makes a view of the source rows of an aggregated mark."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from immviz.analysis.default_view import default_view
from immviz.data.column import Column, written_values
from immviz.data.reader import Reader
from immviz.data.table import Table
from immviz.data.values.infer import Hints
from immviz.inspection.scene import CellInfo, LayerInfo
from immviz.problems import refuse
from immviz.spec.edits import SpecDict

_MAX_LISTED = 100_000


def view_of_rows(cell: CellInfo, layer: LayerInfo, row: int, data: object) -> SpecDict:
    """A view of a mark's rows. `data` is the table as the spec names it. The rows are picked by the columns that
    grouped them, where those are enough, so that the view follows the file."""
    root, edges = layer.table.root, layer.table.lineage()
    rows = edges.column("source").series.filter(edges.column("row").series == row).to_numpy()
    if layer.table.keeps_rows or not len(rows):
        raise refuse("That mark stands for no group of rows. Drag a bar, or another aggregate.")
    names = [mapping.field for mapping in layer.mappings.values()] + list(cell.facet_fields)
    passing, steps, words = np.ones(root.rows, bool), list[SpecDict](), []
    for name in dict.fromkeys(filter(None, map(root.find, filter(None, names)))):
        test, matching = _test_for(root.column(name).as_used, rows)
        if test and not matching[passing].all():
            passing &= matching
            steps.append({"filter": {"field": name} | test})
            words.append(f"{name} {' to '.join(map(str, next(iter(test.values()))))}")
    if passing.sum() != len(rows):
        if len(rows) > _MAX_LISTED:
            raise refuse(
                f"That mark has {len(rows):,} rows that no column picks out. Brush it, and open the selection."
            )
        number = next(name for name in ("row", "row_", "row number") if name not in root.names)
        steps = [
            {"window": [{"op": "row_number", "as": number}]},
            {"filter": {"field": number, "oneOf": (rows + 1).tolist()}},
        ]
    sample = pl.DataFrame([root.column(name).series.gather(rows[:5000]) for name in root.names[:40]])
    table = Table(root.label, Reader(sample.lazy(), Hints(has_types=True, is_typed=True)), {})
    keys = default_view(table, keeps_rows=True)
    return {"title": ", ".join(words)[:200] or f"{len(rows):,} rows", "data": data, "transform": steps} | keys


def _test_for(column: Column, rows: NDArray[np.uint32]) -> tuple[SpecDict, NDArray[np.bool_]]:
    """The narrowest test that these rows pass, and all the rows that pass it."""
    own = column.series.gather(rows)
    if own.null_count() or not (own.n_unique() == 1 or column.is_number or column.is_time):
        return {}, np.ones(len(column.series), bool)
    ends = own.sort().gather([0, len(own) - 1])
    matching = column.series.is_between(pl.lit(ends[0]), pl.lit(ends[1])).fill_null(False).to_numpy()
    return {"oneOf": written_values(ends[:1])} if own.n_unique() == 1 else {"range": written_values(ends)}, matching
