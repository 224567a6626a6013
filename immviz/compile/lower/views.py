"""Lowers each layer of an expanded view."""

from dataclasses import dataclass, replace

from immviz.compile.expand.requests import ViewRequest
from immviz.compile.expand.views import ExpandedLayer, ExpandedView
from immviz.compile.lower.layers import lower
from immviz.compile.lower.stack import stack_offset
from immviz.compounds.base import Expansion, Part
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.geometries import GEOMETRIES
from immviz.geometries.base import GeometryType
from immviz.problems import InputError, Problem
from immviz.spec.encoding import Channel
from immviz.spec.inline import StackOffset
from immviz.spec.transform import Transform
from immviz.spec.view import Layer


@dataclass(frozen=True, eq=False)
class LoweredLayer:
    """A layer whose channels only name columns of its table: their bins, aggregates and stacks are in the table."""

    spec: Layer
    table: Table
    expanded: ExpandedLayer
    stack: StackOffset | None = None
    """How its marks rest on one another along the value axis, if they do."""

    @property
    def geometry(self) -> GeometryType:
        return GEOMETRIES[self.spec.geometry.type]

    def has(self, channel: str) -> bool:
        """Returns whether a channel is given. A view's channel may be meant for another of its layers."""
        return channel in self.geometry.channels and getattr(self.spec.encoding, channel) is not None


@dataclass(frozen=True, eq=False)
class LoweredView:
    """The output of the stage."""

    request: ViewRequest
    expansion: Expansion
    cells: tuple[tuple[LoweredLayer, ...], ...]


def lower_view(sources: Sources, view: ExpandedView, _problems: list[Problem]) -> LoweredView:
    cells, spec = [], view.request.spec
    steps = [step for owner in (spec, *(spec.layers or ())) for step in owner.transform]
    for part, (first, *others) in zip(view.expansion.parts, view.cells, strict=True):
        if not part.table:
            cells.append(tuple(_lower_layer(layer, part, sources, steps) for layer in (first, *others)))
            continue
        # A tree's tiles are laid out already, and must not be stacked. Its other layers share the nodes' table.
        is_tiled = first.spec.geometry.type == "bar" and part.geometry is not None
        nodes = LoweredLayer(first.spec, first.table, first) if is_tiled else _lower_layer(first, part, sources, [])
        cells.append((nodes, *(LoweredLayer(layer.spec, nodes.table, layer) for layer in others)))
    return LoweredView(view.request, view.expansion, tuple(cells))


def _lower_layer(layer: ExpandedLayer, part: Part, sources: Sources, steps: list[Transform]) -> LoweredLayer:
    try:
        spec, table = lower(layer.spec, layer.path, layer.table, sources)
        if layer.table is not layer.whole and not part.scales:
            spec = _in_common_order(spec, layer, sources)
    except InputError as error:
        raise InputError(*(replace(p, path=p.path or layer.path) for p in error.problems)) from None
    return LoweredLayer(spec, table, layer, stack_offset(layer.spec, spec, steps))


def _in_common_order(lowered: Layer, layer: ExpandedLayer, sources: Sources) -> Layer:
    """Returns a facet's layer with its categories sorted by the whole table, as it shares their scale."""
    names = [name for name, _, channel in layer.spec.encoding.channels() if channel.given("sort") and name != "order"]
    if not names:
        return lowered
    overall, changes = lower(layer.spec, layer.path, layer.whole, sources)[0].encoding, {}
    for name in names:
        own, common = getattr(lowered.encoding, name), getattr(overall, name)
        if isinstance(own, Channel) and isinstance(common, Channel) and own.type in ("nominal", "ordinal"):
            changes[name] = own.model_copy(update={"scale": common.scale})
    return lowered.model_copy(update={"encoding": lowered.encoding.model_copy(update=changes)})
