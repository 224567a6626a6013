"""A view for each group of rows, on a grid of up to three dimensions."""

from datetime import date, time

import polars as pl

from immviz.compounds.base import Expansion, Opener, Part, check_count
from immviz.data.table import Table
from immviz.problems import counted, quoted
from immviz.scales.labels import label_categories
from immviz.spec.compound import Compound
from immviz.spec.view import View

_WAYS = ("column", "row", "layer")


def expand_facet(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    columns = {way: table.column(table.resolve(name, way)) for way in _WAYS if (name := getattr(compound, way))}
    rows = pl.DataFrame({way: column.series for way, column in columns.items()})
    groups = rows.drop_nulls().unique().sort([way for way in ("layer", "row", "column") if way in columns])
    check_count(len(groups))
    labels = {way: label_categories(column.categories, None)[0] for way, column in columns.items()}
    places = [
        {way: columns[way].categories.index_of(group[way]) or 0 for way in columns}
        for group in groups.iter_rows(named=True)
    ]
    slots = [(place.get("column", 0), place.get("row", 0), place.get("layer", 0)) for place in places]
    if compound.wrap:
        slots = [(column % compound.wrap, column // compound.wrap, layer) for column, _, layer in slots]
    is_free, is_solid = compound.scales == "free", view.encoding.z is not None or view.frame.type == "cylindrical"
    parts = []
    for group, place, slot in zip(groups.iter_rows(named=True), places, slots, strict=True):
        names = [labels[way][index] for way, index in place.items()]
        values = {way: value.isoformat() if isinstance(value, date | time) else value for way, value in group.items()}
        has_neighbour = {
            "x": any(other[::2] == slot[::2] and other[1] > slot[1] for other in slots),
            "y": any(other[1:] == slot[1:] and other[0] < slot[0] for other in slots),
        }
        parts.append(
            Part(
                "/".join(names),
                slot,
                ", ".join(
                    name
                    if columns[way].series.dtype == pl.String or columns[way].is_time
                    else f"{columns[way].name} {name}"
                    for way, name in zip(place, names, strict=True)
                ),
                filters=tuple({"field": columns[way].name, "oneOf": [value]} for way, value in values.items()),
                scales=dict.fromkeys("xyz", slot) if is_free else {},
                unlabelled=tuple(axis for axis, has in has_neighbour.items() if has and not (is_free or is_solid)),
            )
        )
    lost = len(rows) - len(rows.drop_nulls())
    fields = " or ".join(quoted(column.name) for column in columns.values())
    warnings = (f"{counted(lost, 'row')} with no value for {fields}: in no facet.",) if lost else ()
    is_roomy = is_free or is_solid or view.frame.type == "polar"
    return Expansion(
        parts or [Part()], (0.45, 0.45, 0.45), (0.9, 0.7, 1.6) if is_roomy else (0.1, 0.24, 0.9), (), warnings
    )
