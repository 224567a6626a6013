"""Turns a Mapping into plain data for a plan, and back."""

from collections.abc import Callable

from immviz.data.clock import Clock
from immviz.data.column import Column
from immviz.data.store import ColumnStore
from immviz.plan.contents import MappingPlan
from immviz.scales.kinds import Binned, Continuous, Discrete
from immviz.scales.longitude import Longitude
from immviz.scales.mapping import Mapping

_SCALES = {kind.__name__: kind for kind in (Continuous, Longitude, Discrete, Binned)}


def describe_mapping(mapping: Mapping, keep: Callable[[Column], str]) -> MappingPlan:
    """`keep` puts a column in the store, and returns its key."""
    scale = None
    if mapping.scale:
        scale = {"kind": type(mapping.scale).__name__, **vars(mapping.scale)}
        if isinstance(mapping.scale, Discrete):
            scale["domain"] = keep(Column(mapping.scale.domain, "nominal"))
    column = keep(mapping.column) if mapping.column else None
    drawn = describe_mapping(mapping.drawn, keep) if mapping.drawn else None
    plain = {name: getattr(mapping, name) for name in ("channel", "fallback", "outputs", "clamp", "title", "field")}
    return MappingPlan(**plain, column=column, scale=scale, drawn=drawn)


def read_mapping(plan: MappingPlan, store: ColumnStore) -> Mapping:
    """Returns a Mapping that gives the same outputs. It has no guide or transition, which are compiled already."""
    fields = dict(vars(plan))
    if plan.column:
        fields["column"] = store.columns[plan.column]
    if plan.scale:
        parameters = dict(plan.scale)
        if (kind := _SCALES[parameters.pop("kind")]) is Discrete:
            parameters["domain"] = store.columns[parameters["domain"]].series
        elif issubclass(kind, Continuous):
            parameters["clock"] = Clock(*parameters["clock"])
        fields["scale"] = kind(**parameters)
    if plan.drawn:
        fields["drawn"] = read_mapping(plan.drawn, store)
    return Mapping(**fields)
