"""One channel of a Vega-Lite encoding, with Vega-Lite's default type."""

from dataclasses import dataclass

from immviz.importers.node import Node, is_number
from immviz.problems import quoted

Channels = dict[str, tuple[Node, dict[str, Node]]]
"""Each channel's place and keys, after a layer has inherited its parents'."""

_TYPES = {"q": "quantitative", "t": "temporal", "o": "ordinal", "n": "nominal"}
_NUMERIC_SCALES = ("linear", "log", "pow", "sqrt", "symlog", "quantize", "quantile", "threshold")


@dataclass(frozen=True)
class ChannelDef:
    """A channel definition, whose keys may come from a layer, its parents or a condition."""

    channel: str
    node: Node
    keys: dict[str, Node]

    def __getitem__(self, key: str) -> Node:
        return self.keys.get(key) or Node(None, (*self.node.path, key), self.node.report)

    @property
    def has_field(self) -> bool:
        return "field" in self.keys or self.is_aggregated

    @property
    def has_data(self) -> bool:
        return self.has_field or "datum" in self.keys

    @property
    def is_aggregated(self) -> bool:
        return bool(self["aggregate"].value)

    @property
    def is_binned(self) -> bool:
        return self["bin"].value not in (None, False)

    @property
    def is_discrete(self) -> bool:
        return self.has_data and self.type in ("nominal", "ordinal")

    @property
    def is_measure(self) -> bool:
        return self.has_data and self.type == "quantitative" and not self.is_binned

    @property
    def type(self) -> str:
        if self["type"].value is not None:
            given = self["type"].text().lower()
            if _TYPES.get(given, given) not in _TYPES.values():
                raise self["type"].unsupported(f"the type {quoted(given)}", f"Use {', '.join(_TYPES.values())}.")
            return _TYPES.get(given, given)
        if "datum" in self.keys:
            datum = self["datum"].value
            if isinstance(datum, dict):
                return "temporal"
            return "quantitative" if is_number(datum) else "nominal"
        scale = self["scale"]["type"].value
        if isinstance(self["sort"].value, list):
            return "ordinal"
        if self["timeUnit"].value or scale in ("time", "utc"):
            return "temporal"
        is_numeric = self.is_binned or isinstance(self["aggregate"].value, str) or scale in _NUMERIC_SCALES
        return "quantitative" if is_numeric or self.node.path[-1] in ("longitude", "latitude") else "nominal"
