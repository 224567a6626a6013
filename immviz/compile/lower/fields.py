"""The working state of lowering one layer: the column that each channel reads, and the steps that make it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from immviz.compile.expand.tables import is_label
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.data.transforms.step import ChannelStep
from immviz.problems import InputError, KeyPath, Problem
from immviz.spec.encoding import Channel, Encoding, FieldType, PositionChannel, StyleChannel
from immviz.spec.inline import InlineTransforms
from immviz.spec.transform import Transform

_NO_TRANSFORMS = {
    name: info.get_default(call_default_factory=True) for name, info in InlineTransforms.model_fields.items()
}


def asks_for_steps(channel: Channel) -> bool:
    return any(getattr(channel, key) != plain for key, plain in _NO_TRANSFORMS.items())


@dataclass
class FieldUse:
    """One channel that shows a field."""

    name: str
    path: KeyPath
    given: Channel
    source: str
    """The column that it names; empty for a count."""
    type: FieldType
    column: str
    """The column that it reads after the steps so far."""
    end: str | None = None
    """Where its bin or time unit ends, if the marks reach there."""
    start: str | None = None
    """The start of its bin, when `column` holds the bin's label."""
    title: str | None = None
    format: str | None = None
    scale: dict[str, Any] = field(default_factory=dict)
    """For the scale's keys that the spec leaves open."""

    @property
    def is_aggregated(self) -> bool:
        return self.given.aggregate is not None

    @property
    def is_discrete(self) -> bool:
        return self.type in ("nominal", "ordinal")

    @property
    def is_measure(self) -> bool:
        return self.type == "quantitative" and self.given.bin is None

    def lowered(self) -> Channel:
        """Returns the channel with a plain field in place of its transforms."""
        given = self.given
        changes: dict[str, Any] = {"field": self.column, "type": self.type}
        if self.column == self.source and not asks_for_steps(given) and not self.scale:
            return given
        if self.column != self.source and not given.given("title"):
            changes["title"] = self.title or self.source
        if given.scale is not None:
            unset = {
                key: value for key, value in self.scale.items() if key == "reverse" or getattr(given.scale, key) is None
            }
            changes["scale"] = given.scale.model_copy(update=unset)
        if self.format and isinstance(given, PositionChannel | StyleChannel):
            key, guide = ("axis", given.axis) if isinstance(given, PositionChannel) else ("legend", given.legend)
            if guide is not None and guide.format is None:
                changes[key] = guide.model_copy(update={"format": self.format})
        kept = {key: getattr(given, key) for key in given.model_fields_set - _NO_TRANSFORMS.keys()}
        return type(given).model_construct(**kept | changes)


@dataclass
class StepList:
    """The transform steps that lowering has added to a table so far."""

    table: Table
    sources: Sources
    measures: list[str] = field(default_factory=list)
    """The columns that the layer shows only as numbers or times."""
    steps: list[tuple[KeyPath, Transform]] = field(default_factory=list)
    _names: dict[object, str] = field(default_factory=dict)
    origins: dict[KeyPath, KeyPath] = field(default_factory=dict)
    """For each path inside these steps, the key of the spec that asked for it, where errors are reported."""

    def name(self, wanted: str, meaning: object) -> tuple[str, bool]:
        """Returns a free name for a column with this `meaning`, or the one it has already, and whether it is new."""
        if meaning in self._names:
            return self._names[meaning], False
        while wanted in self.table.names or wanted in self._names.values():
            wanted += "_"
        self._names[meaning] = wanted
        return wanted, True

    def add(self, path: KeyPath, step: Transform | dict[str, Any]) -> None:
        self.origins[path] = path
        if not isinstance(step, Transform):
            step = ChannelStep.model_construct(**step, measures=self.measures if "groupby" in step else [])
        self.steps.append((path, step))

    def branch(self) -> "StepList":
        return replace(self, steps=list(self.steps), _names=dict(self._names), origins=dict(self.origins))

    def run(self, columns: list[str]) -> Table:
        with self._reporting_at_origins():
            table = self.sources.transformed(self.table, self.steps, columns)
            table.load(columns)
        return table

    @contextmanager
    def _reporting_at_origins(self) -> Iterator[None]:
        def moved(problem: Problem) -> Problem:
            starts = (problem.path[:length] for length in range(len(problem.path), 0, -1))
            return replace(problem, path=next((self.origins[s] for s in starts if s in self.origins), problem.path))

        try:
            yield
        except InputError as error:
            raise InputError(*map(moved, error.problems)) from None


def find_uses(encoding: Encoding, path: KeyPath, table: Table) -> list[FieldUse]:
    uses = []
    for name, place, channel in encoding.channels():
        if channel.field is None and (channel.needs_field or channel.value is not None):
            continue
        at = (*path, "encoding", *place)
        is_count = not channel.needs_field
        source = "" if is_count else table.resolve(channel.field or "", *at, "field")
        uses.append(FieldUse(name, at, channel, source, channel.type or _natural_type(channel, source, table), source))
    return uses


def measures_in(uses: list[FieldUse]) -> list[str]:
    """Returns the columns that no channel uses to name rows or tell them apart."""
    labels = {use.source for use in uses if is_label(use.name, use.given, use.type)}
    return sorted({use.source for use in uses} - labels)


def _natural_type(channel: Channel, source: str, table: Table) -> FieldType:
    if not source:
        return "quantitative"
    if channel.time_unit is not None and channel.aggregate is None:
        return "temporal"
    column = table.column(source)
    op = channel.aggregate.op if channel.aggregate else None
    if op is None and channel.bin is None:
        return column.type
    if op in (None, "min", "max", "mean", "average", "median") and column.is_time:
        return "temporal"
    return column.type if op in ("min", "max") and not column.is_number else "quantitative"
