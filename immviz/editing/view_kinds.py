"""The kinds of view that can be added, each with columns chosen for it."""

from collections.abc import Callable, Sequence
from typing import Any

from immviz.analysis.profile import ColumnProfile
from immviz.spec.edits import SpecDict

_MANY_ROWS = 30_000


class Choices:
    """A table's columns, by their use, with the most informative first."""

    def __init__(self, columns: Sequence[ColumnProfile], rows: int) -> None:
        ranked = sorted(columns, key=lambda column: (column.is_id, column.distinct <= 12))
        self.rows = rows
        self.measures = [column.name for column in ranked if column.is_measure and column.distinct > 1]
        self.numbers = [c.name for c in ranked if c.type == "quantitative" and c.name in self.measures]
        self.times = [name for name in self.measures if name not in self.numbers]
        self.groups = [column.name for column in columns if column.is_group]
        self.axes = [*self.measures, *self.groups]
        self.color: SpecDict = {"color": self.groups[0]} if self.groups else {}


def _scatter(choices: Choices) -> SpecDict | None:
    encoding = dict(zip("xy", choices.axes, strict=False)) | choices.color
    faint = {"opacity": {"value": 0.4}} if choices.rows > _MANY_ROWS // 10 else {}
    return {"encoding": encoding | faint} if len(choices.axes) >= 2 else None


def _scatter_3d(choices: Choices) -> SpecDict | None:
    geometry = {"glyph": "sphere" if choices.rows <= _MANY_ROWS else "dot"}
    encoding = dict(zip("xyz", choices.axes, strict=False)) | choices.color
    return {"geometry": geometry, "encoding": encoding} if len(choices.axes) >= 3 else None


def _compound(kind: str, most: int, **keys: Any) -> Callable[[Choices], SpecDict | None]:
    def make(choices: Choices) -> SpecDict | None:
        fields = (choices.measures if len(choices.measures) >= 2 else choices.axes)[:most]
        view: SpecDict = {"compound": {"type": kind, "fields": fields}} | keys
        return view | ({"encoding": choices.color} if choices.color else {}) if len(fields) >= 2 else None

    return make


def _histogram(choices: Choices) -> SpecDict | None:
    if not choices.measures:
        return None
    x = {"field": choices.measures[0], "bin": {"maxbins": 30}}
    return {"geometry": "bar", "encoding": {"x": x, "y": {"aggregate": "count"}} | choices.color}


def _bars(choices: Choices) -> SpecDict | None:
    if not choices.groups:
        return None
    return {"geometry": "bar", "encoding": {"x": choices.groups[-1], "y": {"aggregate": "count"}} | choices.color}


VIEW_KINDS: dict[str, tuple[str, Callable[[Choices], SpecDict | None]]] = {
    "2D scatterplot": ("scatter", _scatter),
    "3D scatterplot": ("cloud", _scatter_3d),
    "Matrix": ("matrix", _compound("splom", 3, frame={"size": [0.45, 0.45]})),
    "Parallel coordinates": ("parallel", _compound("parallel", 5)),
    "Histogram": ("histogram", _histogram),
    "Bar chart": ("bars", _bars),
}
"""What each is called, the stem of its name, and what makes it: None if the table has no fitting columns."""
