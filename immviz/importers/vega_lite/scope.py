"""What a part of a chart inherits: its rows, the params and the config."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from immviz.importers.expressions.dates import to_date
from immviz.importers.expressions.parser import ExpressionError, parse
from immviz.importers.expressions.translate import Translator
from immviz.importers.expressions.values import Sql
from immviz.importers.node import Node
from immviz.importers.rows import Rows

PLOT_PIXELS = 300.0
"""Vega-Lite's default width and height, which become one metre."""


def metres(pixels: float) -> float:
    return round(pixels / PLOT_PIXELS, 5)


@contextmanager
def blaming(node: Node) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise node.refuse(str(error)) from None


def iso_date(node: Node, unit: str | None = None) -> Node:
    with blaming(node):
        return node.becomes(to_date(node.value, unit).isoformat().removesuffix("T00:00:00"))


@dataclass(frozen=True)
class Scope:
    root: Node
    rows: Rows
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

    def branch(self) -> "Scope":
        return replace(self, rows=self.rows.branch())

    def sql(self, node: Node) -> Sql:
        with blaming(node):
            return Translator(self.params, self.rows).sql(parse(node.text()))

    def resolved(self, node: Node) -> Node:
        """With `{expr: ...}` replaced by its initial value."""
        if not node.has("expr"):
            return node
        with blaming(node["expr"]):
            return node.becomes(Translator(self.params).constant(parse(node["expr"].text())))

    def field_name(self, node: Node) -> str:
        if not node.has("repeat"):
            return column_name(node)
        if node["repeat"].text() not in self.repeated:
            raise node.refuse('nothing is repeated by that name. Add it under "repeat".')
        return self.repeated[node["repeat"].text()]

    def declare_params(self, chart: Node) -> None:
        """A param is known throughout the spec, wherever it is declared."""
        for param in chart["params"].items():
            param.only(("name", "value", "expr", "select"), ("bind", "views", "react", "description"))
            if param.has("select"):
                param["select"].ignore()
                self.selections[param["name"].text()] = param
                self.selected_in[param["name"].text()] = chart["encoding"]
            else:
                self.params[param["name"].text()] = (
                    self.resolved(param) if param.has("expr") else param["value"]
                ).value
        for key in ("layer", "concat", "hconcat", "vconcat", "spec"):
            for part in chart[key].each():
                self.declare_params(part)


def column_name(node: Node) -> str:
    """Vega-Lite's `a['b']`, `a[0]` and `a\\.b`, as the dotted names that nested fields are flattened into."""
    pieces = re.findall(r"""\\(.)|\[(?:'([^']*)'|"([^"]*)"|(\d+))\]|(.)""", node.text(), re.DOTALL)
    return "".join(escaped or char or "." + "".join(keys) for escaped, *keys, char in pieces).removeprefix(
        "." if node.text().startswith("[") else ""
    )
