"""Parallel coordinates: an upright axis for each field, linked to the next."""

from itertools import pairwise

from immviz.compounds.base import Expansion, Opener, Part, domain_of, fields_of
from immviz.data.table import Table
from immviz.spec.compound import Compound
from immviz.spec.view import View


def expand_parallel(compound: Compound, view: View, table: Table, open_table: Opener) -> Expansion:
    dots = {} if view.encoding.size else {"size": {"value": 2 if view.geometry.size_unit == "px" else 0.005}}
    parts = [
        Part(
            name,
            (index, 0, 0),
            name,
            {"x": None, "y": {"field": name, "title": None, **domain_of(compound, name)}, "z": None, **dots},
            scales={"y": ("field", name)},
        )
        for index, name in enumerate(fields_of(compound, table))
    ]
    return Expansion(parts, (0.4, 0.9, 0.4), (0, 0, 0), tuple(pairwise(range(len(parts)))))
