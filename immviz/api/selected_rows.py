"""The selected rows, as a table for a script."""

import polars as pl

from immviz import viewer
from immviz.api.arguments import calling


@viewer.minding_gpu()
def selected_rows(app: "viewer.App", view: str | None) -> pl.DataFrame:
    selection = viewer.selection()
    with calling("selection"):
        table = selection.whole_table(app.context, view)
    selected = selection.row_states(app.context, table)[1]
    columns = {column.name: column.filter(selected) for column in table.columns()}
    if table.root is table.original:
        # For drawing, these lose their zone, their unit or their categories.
        reader, kinds = table.original.reader, (pl.Datetime, pl.Duration, pl.Categorical, pl.Decimal)
        schema = reader.frame.collect_schema() if reader.hints.has_types else {}
        if names := [name for name in columns if isinstance(schema.get(name), kinds) and not table.has_made(name)]:
            columns |= reader.read(names).filter(pl.Series(selected)).to_dict()
    return pl.DataFrame(columns)
