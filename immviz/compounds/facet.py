"""Facets (small multiples): a cell for each group of rows, on a grid of up to three dimensions."""

import polars as pl

from immviz.compounds.base import Expansion, Opener, Part, check_view_count
from immviz.data.column import written_values
from immviz.data.matching import indexes_in
from immviz.data.table import Table
from immviz.problems import counted, quoted
from immviz.scales.labels import label_categories
from immviz.spec.compound import Compound
from immviz.spec.view import View

_CHANNELS = ("column", "row", "layer")


def expand_facet(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    names = {key: table.resolve(name, key) for key in _CHANNELS if (name := getattr(compound, key))}
    columns = {key: table.column(name).as_written for key, name in names.items()}
    rows = pl.DataFrame({key: column.series for key, column in columns.items()})
    distinct = rows.drop_nulls().unique().sort([key for key in ("layer", "row", "column") if key in columns])
    check_view_count(len(distinct))
    groups = [dict(zip(columns, row, strict=True)) for row in zip(*map(written_values, distinct), strict=True)]
    labels = {key: label_categories(column.categories, None, column.clock)[0] for key, column in columns.items()}
    # A bare number or boolean says little, so its title starts with its column's name.
    parsed = {key: table.column(name) for key, name in names.items()}
    prefixes = {key: "" if c.dtype in (pl.String, pl.Enum) or c.is_time else f"{c.name} " for key, c in parsed.items()}
    ranks = {key: indexes_in(distinct[key], column.categories) for key, column in columns.items()}
    indexes = pl.DataFrame(ranks).rows(named=True)
    slots = [(index.get("column", 0), index.get("row", 0), index.get("layer", 0)) for index in indexes]
    if compound.wrap:
        slots = [(column % compound.wrap, column // compound.wrap, layer) for column, _, layer in slots]
    is_free, is_3d = compound.scales == "free", view.encoding.z is not None or view.frame.type == "cylindrical"
    parts = []
    for group, index, slot in zip(groups, indexes, slots, strict=True):
        names = {key: labels[key][index[key]] for key in columns}
        title = ", ".join(prefixes[key] + name for key, name in names.items())
        filters = tuple({"field": columns[key].name, "oneOf": [value]} for key, value in group.items())
        has_neighbour = {
            "x": any(other[::2] == slot[::2] and other[1] > slot[1] for other in slots),  # below
            "y": any(other[1:] == slot[1:] and other[0] < slot[0] for other in slots),  # to the left
        }
        unlabelled = () if is_free or is_3d else tuple(axis for axis in "xy" if has_neighbour[axis])
        scales = dict.fromkeys("xyz", slot) if is_free else {}
        parts.append(Part("/".join(names.values()), slot, title, filters=filters, scales=scales, unlabelled=unlabelled))
    dropped = len(rows) - len(rows.drop_nulls())
    fields = " or ".join(quoted(column.name) for column in columns.values())
    warnings = (f"{counted(dropped, 'row')} with no value for {fields}: in no facet.",) if dropped else ()
    gaps = (0.9, 0.7, 1.6) if is_free or is_3d or view.frame.type == "polar" else (0.1, 0.24, 0.9)
    return Expansion(tuple(parts) or (Part(),), (0.45, 0.45, 0.45), gaps, warnings=warnings)
