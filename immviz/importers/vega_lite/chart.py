"""Translates a whole Vega-Lite spec: layers become layers, facets a compound, and concats and repeats views."""

import itertools
from dataclasses import dataclass, field, replace

from immviz.importers.dataflow import Dataflow
from immviz.importers.node import Native, Node, is_number, unwrap
from immviz.importers.vega_lite.definition import Channels
from immviz.importers.vega_lite.facets import read_facets
from immviz.importers.vega_lite.mark import GEOMETRY_OF_MARK
from immviz.importers.vega_lite.scales import title_of
from immviz.importers.vega_lite.scope import PLOT_PIXELS, Scope, column_name, metres
from immviz.importers.vega_lite.source import read_source
from immviz.importers.vega_lite.steps import add_steps
from immviz.importers.vega_lite.unit import read_layers
from immviz.problems import collecting, quoted
from immviz.spec.view import MAX_VIEWS

_CONCATS = ("concat", "hconcat", "vconcat")
_FACET_CHANNELS = ("row", "column", "facet")
_SIDES = ("width", "height", "depth")
_COMMON = ("data", "transform", "params", "title", "name", "description", "resolve", "columns")
_TOP = ("$schema", "config", "datasets", "usermeta")
_COSMETIC = ("autosize", "background", "padding", "view", "spacing", "align", "bounds", "center")


@dataclass
class _ViewDraft:
    """A view as it is gathered from the levels of a chart."""

    keys: Native = field(default_factory=dict)
    layers: list[tuple[Native, Scope]] = field(default_factory=list)


def from_vega_lite(root: Node, flow: Dataflow) -> Native:
    scope = Scope(root, flow)
    scope.declare_params(root)
    _check_config(scope.config)
    views = _views(root, scope)
    spec: Native = {"description": root["description"]} if root.has("description") else {}
    if len(views) > 1 and root["title"].value is not None:
        spec["title"] = title_of(root["title"], scope)
    spec |= _share_tables([layer for view in views for layer in view.layers])
    written = []
    for view in views:
        layers = [layer for layer, _ in view.layers]
        if len(layers) > 1:
            _share_scales(layers)
        written.append(view.keys | (layers[0] if len(layers) == 1 else {"layers": layers}))
    return spec | (written[0] if len(written) == 1 else {"views": written})


def _check_config(config: Node) -> None:
    """Checks the config's keys. Marks read their own parts, and of the rest only some scale settings move marks."""
    for key, part in config.children().items():
        if key == "scale":
            cosmetic = [name for name in part.mapping() if name not in ("clamp", "useUnaggregatedDomain")]
            part.only(("zero", "xReverse", "invalid"), cosmetic)
        elif key == "view":
            part.only(("continuousWidth", "continuousHeight"), part.mapping())
        elif key == "params":
            raise part.unsupported("declaring params in the config", "Move them to the top level.")
        elif key not in ("mark", "style", *GEOMETRY_OF_MARK):
            part.ignore()


def _inner_scope(chart: Node, outer: Scope, own: tuple[str, ...]) -> Scope:
    """The scope inside `chart`, after its data, transforms and size. `own` lists the keys that its kind adds."""
    chart.only((*own, *_COMMON, *(() if chart.path else _TOP)), _COSMETIC)
    scope = outer.fork()
    if chart.has("data"):
        data = chart["data"]
        source = data.with_value({"values": [{"data": 0}]}) if data.value is None else data
        flow = Dataflow(scope.flow.folder, scope.flow.sources, read_source(source, scope.root["datasets"]))
        scope = replace(scope, flow=flow)
    add_steps(chart["transform"], scope)
    pixels = dict(scope.pixels)
    for side in filter(chart.has, _SIDES):
        if is_number(chart[side].value) and chart[side].value > 0:
            pixels[side] = chart[side].number()
        else:
            chart[side].ignore()
    return replace(scope, pixels=pixels)


def _views(chart: Node, outer: Scope) -> list[_ViewDraft]:
    concat = next(filter(chart.has, _CONCATS), None)
    if concat is None and not (chart.has("repeat") and not chart["repeat"].has("layer")):
        view = _ViewDraft()
        _add_to_view(chart, outer, {}, view)
        return [view]
    scope = _inner_scope(chart, outer, (concat,) if concat else ("repeat", "spec"))
    for channel, choice in chart["resolve"]["scale"].children().items():
        if choice.value == "shared":
            raise choice.unsupported(f"sharing the {channel} scale between charts", "Give each the same domain.")
    if concat:
        parts = [(part, scope) for part in chart[concat].items()]
    else:
        parts = [(chart["spec"], each) for each in _repeats(chart["repeat"], scope)]
    views: list[_ViewDraft] = []
    for part, inner in parts:
        with collecting(chart.report.errors):
            views += _views(part, inner)
        if len(views) > MAX_VIEWS:
            break
    if not 0 < len(parts) <= MAX_VIEWS or len(views) > MAX_VIEWS:
        raise chart.refuse(f"this must hold from 1 to {MAX_VIEWS} charts.")
    return views


def _repeats(repeat: Node, scope: Scope) -> list[Scope]:
    """A scope for each combination of the repeated fields."""
    lists = {"repeat": repeat} if isinstance(repeat.value, list) else repeat.only(("row", "column", "layer"))
    if "layer" in lists and len(lists) > 1:
        raise repeat.unsupported("repeating layers together with rows or columns", "Nest two repeats.")
    choices = itertools.product(*([column_name(item) for item in part.items()] for part in lists.values()))
    return [
        replace(scope, repeated=scope.repeated | dict(zip(lists, names, strict=True)))
        for names in itertools.islice(choices, MAX_VIEWS + 1)
    ]


def _add_to_view(chart: Node, outer: Scope, inherited: Channels, view: _ViewDraft) -> None:
    """Adds a unit, layer, facet or layer repeat to `view`, with all that it holds."""
    kind = next(filter(chart.has, ("facet", "repeat", "layer")), "mark")
    own = ("spec",) if kind in ("facet", "repeat") else ("encoding", "projection", *_SIDES)
    scope = _inner_scope(chart, outer, (kind, *own))
    if chart["title"].value is not None:
        view.keys.setdefault("title", title_of(chart["title"], scope))
    channels = _inherit(inherited, chart["encoding"])
    facets = {name: channels.pop(name)[0] for name in _FACET_CHANNELS if name in channels}
    if kind == "facet":
        is_grid = chart["facet"].has("row") or chart["facet"].has("column")
        facets = chart["facet"].only(("row", "column")) if is_grid else {"facet": chart["facet"]}
    if facets:
        if "compound" in view.keys or view.layers:
            raise next(iter(facets.values())).unsupported("a facet inside a facet or a layer", "Use one outer facet.")
        view.keys["compound"], scope = read_facets(facets, chart, scope)
    elif kind != "mark":
        for channel, choice in chart["resolve"]["scale"].children().items():
            if choice.value == "independent":
                raise choice.unsupported(f"an independent {channel} scale for each layer", "Use a concat.")
    _set_frame(chart, channels, scope, view)
    if kind == "mark":
        if scope.flow.data is None:
            raise chart.refuse('there is no table to show. Add one, as in "data": {"url": "table.csv"}.')
        view.layers += read_layers(chart["mark"], channels, scope)
        return
    parts = [(part, scope) for part in chart["layer"].items()] if kind == "layer" else [(chart["spec"], scope)]
    if kind == "repeat":
        if not chart["repeat"].has("layer"):
            raise chart["repeat"].unsupported("repeating charts inside a facet or a layer", "Move the repeat outside.")
        parts = [(chart["spec"], each) for each in _repeats(chart["repeat"], scope)]
    if not parts:
        raise chart[kind].refuse("there are no layers. Add one.")
    for part, inner in parts:
        if len(view.layers) > MAX_VIEWS:
            raise chart[kind].refuse("there are too many layers. Use a channel to tell them apart.")
        with collecting(chart.report.errors):
            _add_to_view(part, inner, channels, view)


def _inherit(inherited: Channels, encoding: Node) -> Channels:
    """A layer's channels over its parent's. A field extends the parent's definition, and a value replaces it."""
    channels = dict(inherited)
    for name, node in encoding.children().items():
        keys = node.children() if isinstance(node.value, dict) else {}
        if node.value is None:
            channels.pop(name, None)
        elif not isinstance(node.value, dict | list):
            raise node.refuse(f'expected a mapping, not {quoted(node.value)}. Write {{"field": ..., "type": ...}}.')
        elif name in channels and not ({"value", "condition"} & set(keys)) and not isinstance(node.value, list):
            has_data = set(keys) & {"field", "datum", "aggregate"}
            replaced = ("value", "condition", "field" if "datum" in keys else "datum") if has_data else ()
            channels[name] = node, {key: part for key, part in channels[name][1].items() if key not in replaced} | keys
        else:
            channels[name] = node, keys
    return channels


def _set_frame(chart: Node, channels: Channels, scope: Scope, view: _ViewDraft) -> None:
    if scope.pixels:
        sides = [scope.pixels.get(side, PLOT_PIXELS) for side in _SIDES]
        sides = sides if "depth" in scope.pixels else sides[:2]
        view.keys.setdefault("frame", {}).setdefault("size", [max(metres(side), 0.01) for side in sides])
    if chart.has("projection"):
        projection = chart["projection"].only(("type",), ("scale", "translate", "precision"))
        if chart["projection"]["type"].value not in ("mercator", "equirectangular"):
            raise chart["projection"].unsupported("this projection", 'Use "mercator" or "equirectangular".')
        view.keys.setdefault("frame", {}).update(type="geographic", projection=projection["type"])
    if "longitude" in channels and chart.has("mark") and "projection" not in view.keys.get("frame", {}):
        fix = 'Set "projection.type" to "mercator" or "equirectangular".'
        raise channels["longitude"][0].unsupported("the default projection, equalEarth,", fix)


def _share_tables(layers: list[tuple[Native, Scope]]) -> Native:
    """Gives each layer its table and steps. Returns the spec's `data`, or its `datasets` for several tables."""
    tables: dict[str, Node] = {}
    names = []
    for _, scope in layers:
        table = scope.flow.data
        assert table is not None
        same = (name for name, other in tables.items() if other is table or unwrap(other) == unwrap(table))
        names.append(next(same, f"table{len(tables) + 1}"))
        tables.setdefault(names[-1], table)
    for (layer, scope), name in zip(layers, names, strict=True):
        rest = dict(layer)
        layer.clear()  # so that the data comes first in a converted file
        if len(tables) > 1:
            layer["data"] = {"name": name}
        if scope.flow.steps:
            layer["transform"] = scope.flow.steps
        layer |= rest
    return {"data": tables["table1"]} if len(tables) == 1 else {"datasets": tables}


def _share_scales(layers: list[Native]) -> None:
    """Gives layers the union of their scales' settings. The earliest wins, and a written one beats a default."""
    for name in ("x", "y", "z", "color", "size", "opacity"):
        nodes = [node for layer in layers if isinstance(node := layer["encoding"].get(name), Node)]
        scaled = [node for node in nodes if "value" not in node.value and node.value.get("scale", True)]
        scales = [node.value["scale"].value for node in scaled if "scale" in node.value]
        merged = {key: value for scale in reversed(scales) for key, value in scale.items()}
        if "domain" in merged or merged.get("type") == "log" or any(scale.get("zero") is False for scale in scales):
            merged.pop("zero", None)
        if merged:
            for node in scaled:
                node.value["scale"] = node["scale"].with_value(merged)
