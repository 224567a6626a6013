"""What a part of a chart inherits: its data and transforms, the params and the config."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from immviz.importers.dataflow import Dataflow
from immviz.importers.expressions.parser import ExpressionError, parse
from immviz.importers.expressions.translate import Translator
from immviz.importers.expressions.values import Sql
from immviz.importers.node import Node

PLOT_PIXELS = 300.0
"""Vega-Lite's default width and height, which become one metre."""


def metres(pixels: float) -> float:
    return round(pixels / PLOT_PIXELS, 5)


@contextmanager
def errors_at(node: Node) -> Iterator[None]:
    """Reports an ExpressionError raised inside as a problem at `node`."""
    try:
        yield
    except ExpressionError as error:
        raise node.refuse(str(error)) from None


@dataclass(frozen=True)
class Scope:
    root: Node
    flow: Dataflow
    params: dict[str, object] = field(default_factory=dict)
    """The initial values of variables."""
    selections: dict[str, Node] = field(default_factory=dict)
    selected_in: dict[str, Node] = field(default_factory=dict)
    """The encoding of the chart that declares each selection."""
    pixels: dict[str, float] = field(default_factory=dict)
    """The width, height and depth, where they are given."""
    repeated: dict[str, str] = field(default_factory=dict)
    facets: tuple[str, ...] = ()
    """Steps inside a facet work on each cell's rows, so these columns join their groups."""

    @property
    def config(self) -> Node:
        return self.root["config"]

    def fork(self) -> "Scope":
        return replace(self, flow=self.flow.fork())

    def sql(self, node: Node) -> Sql:
        with errors_at(node):
            return Translator(self.params, self.flow).sql(parse(node.text()))

    def resolved(self, node: Node) -> Node:
        """The node, with `{expr: ...}` replaced by its initial value."""
        if not node.has("expr"):
            return node
        with errors_at(node["expr"]):
            return node.with_value(Translator(self.params).constant(parse(node["expr"].text())))

    def field_name(self, node: Node) -> str:
        if not node.has("repeat"):
            return column_name(node)
        if node["repeat"].text() not in self.repeated:
            raise node.refuse('nothing is repeated by that name. Add it under "repeat".')
        return self.repeated[node["repeat"].text()]

    def declare_params(self, chart: Node) -> None:
        """Collects the params of `chart` and of all charts inside it, since a param is known throughout the spec."""
        for param in chart["params"].items():
            param.only(("name", "value", "expr", "select"), ("bind", "views", "react", "description"))
            if param.has("select"):
                param["select"].ignore()
                self.selections[param["name"].text()] = param
                self.selected_in[param["name"].text()] = chart["encoding"]
            else:
                initial = self.resolved(param) if param.has("expr") else param["value"]
                self.params[param["name"].text()] = initial.value
        for key in ("layer", "concat", "hconcat", "vconcat", "spec"):
            for part in chart[key].as_list():
                self.declare_params(part)


def column_name(node: Node) -> str:
    """Vega-Lite's `a['b']`, `a[0]` and `a\\.b`, as the dotted names that nested fields are flattened into."""
    pieces = re.findall(r"""\\(.)|\[(?:'([^']*)'|"([^"]*)"|(\d+))\]|(.)""", node.text(), re.DOTALL)
    name = "".join(escaped or char or "." + "".join(keys) for escaped, *keys, char in pieces)
    return name.removeprefix(".") if node.text().startswith("[") else name
