"""Filters and brushes → the steps that bring every row's state up to date."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from immviz.compile import columns
from immviz.compile.bound import BoundCell, BoundLayer, BoundView
from immviz.compile.field_steps import field_steps
from immviz.compile.lineage import Families, Family, Member
from immviz.compile.owners import Link, Links, tinting, united, untinting
from immviz.compile.packer import Packer, UnplannedError
from immviz.compile.shape_steps import Target, find_cells, shape_step, targets_in
from immviz.compile.timeline import Timeline
from immviz.data.table import Table, find_name
from immviz.plan.blocks import STEP_POINTS, Combine, State
from immviz.plan.marking import NO_COLUMN, Step, clear, combine, step
from immviz.problems import KeyPath, Problem, collecting, counted, rebased, refuse, under, warning
from immviz.spec.exploring import Brush, Filter
from immviz.spec.field_test import FieldTest
from immviz.spec.scene import Spec

_MODES = {"add": Combine.OR, "replace": Combine.COPY, "subtract": Combine.AND_NOT, "intersect": Combine.AND}


@dataclass
class Chain:
    """Links that each change a plane. The plane is saved part way, so that a drag runs only the last of them."""

    plane: int
    saved: int
    words: int
    links: list[Link] = field(default_factory=list)
    saved_after: int = 0

    def steps_to(self, links: list[Link]) -> list[Step]:
        if links == self.links:
            return []
        pairs = zip(links, self.links, strict=False)
        same = next((index for index, (new, old) in enumerate(pairs) if new != old), min(len(links), len(self.links)))
        if same == len(self.links):
            start, steps = same, []
        elif 0 < self.saved_after <= same:
            start, steps = self.saved_after, [combine(self.plane, Combine.COPY, self.saved, self.words)]
        else:
            start, steps, self.saved_after = 0, [clear(self.plane, self.words)], 0
        changing = same if same < len(self.links) - 1 else len(links) - 1
        for index in range(start, len(links)):
            if index == changing and index != self.saved_after:
                steps.append(combine(self.saved, Combine.COPY, self.plane, self.words))
                self.saved_after = index
            steps += links[index]
        self.links = links
        return steps


class Marker:
    def __init__(
        self,
        views: Sequence[BoundView],
        earlier_views: Sequence[BoundView],
        packer: Packer,
        timeline: Timeline | None,
    ) -> None:
        """`earlier_views` are those under `within`."""
        self._views, self._earlier_views, self._packer, self._timeline = views, earlier_views, packer, timeline
        self.families = Families(layer for view in (*views, *earlier_views) for layer in view.data_layers)
        self._known: dict[int, tuple[FieldTest, Links]] = {}
        self._has_tinted = False
        self._finishes = {family: list(self._finish(family)) for family in self.families.all}

    def check(self, spec: Spec, problems: list[Problem]) -> None:
        """Also tells the packer of each column that the spec's filters and brushes need."""
        for key, tests in _tests(spec).items():
            for index, test in enumerate(tests):
                with collecting(problems, key, index):
                    found: list[Problem] = []
                    self._known[id(test)] = test, self._links(test, found)
                    problems += (rebased(problem, (key, index)) for problem in found)

    def new_chains(self) -> dict[Family, tuple[Chain, Chain]]:
        """For a state buffer that is all zeros."""
        return {
            family: (
                Chain(family.own.cut, family.saved_cut, family.cut_words),
                Chain(family.held, family.saved_held, family.own.words),
            )
            for family in self.families.all
        }

    def links_for(self, spec: Spec) -> tuple[Links, Links]:
        """Of the filters and of the brushes. Raises UnplannedError if the plan lacks a column that they need."""
        known = {}
        for key, tests in _tests(spec).items():
            for index, test in enumerate(tests):
                with under(key, index):
                    known[id(test)] = self._known.get(id(test)) or (test, self._links(test, []))
        self._known = known
        brushed = [(brush, known[id(brush)][1]) for brush in spec.brushes]
        tints = tinting(brushed, partial(self._carry, up=False))
        self._has_tinted |= bool(tints)
        return [link for test in spec.filters for link in known[id(test)][1]], united(brushed) + tints

    def steps(self, links: tuple[Links, Links], chains: dict[Family, tuple[Chain, Chain]]) -> list[Step]:
        steps: list[Step] = []
        for family, pair in chains.items():
            cuts, holds = (
                chain.steps_to([link for owner, link in wanted if owner is family])
                for chain, wanted in zip(pair, links, strict=True)
            )
            changes = cuts + (untinting(family) if holds and self._has_tinted else []) + holds
            steps += changes and changes + self._finishes[family]
        return steps

    def _links(self, test: FieldTest, problems: list[Problem]) -> Links:
        if isinstance(test, Brush):
            return list(self._brush_links(test, lambda family: family.held, problems))
        assert isinstance(test, Filter)
        if test.field is None:
            return self._kept_links(test, problems)
        links = []
        for family, table in self._having(test, test.view):
            member, own = family.members[table], family.own
            steps = field_steps(test, table, member.scratch, self._packer.place, problems)
            steps.append(combine(member.cut, Combine.OR_NOT, member.scratch, member.words))
            if member is not own:  # a source row goes when every row that it is part of has gone
                steps += [clear(own.scratch, own.words), self._carry(member, member.cut, own.scratch, up=True)]
                steps += [clear(own.spare, own.words), self._carry(member, member.cut, own.spare, True, True)]
                steps.append(combine(own.scratch, Combine.AND_NOT, own.spare, own.words))
                steps.append(combine(own.cut, Combine.OR, own.scratch, own.words))
            links.append((family, tuple(steps)))
        return links

    def _kept_links(self, test: Filter, problems: list[Problem]) -> Links:
        key, brushes = ("outside", test.outside or []) if test.inside is None else ("inside", test.inside)
        by_family: dict[Family, list[Step]] = {}
        for index, brush in enumerate(brushes):
            with under(key, index):
                for family, link in self._brush_links(brush, lambda family: family.kept, []):
                    by_family.setdefault(family, [clear(family.kept, family.own.words)]).extend(link)
        how = Combine.OR if test.inside is None else Combine.OR_NOT
        return [
            (family, (*steps, combine(family.own.cut, how, family.kept, family.own.words)))
            for family, steps in by_family.items()
        ]

    def _having(self, test: FieldTest, view: str | None) -> list[tuple[Family, Table]]:
        """The tables to test: those that made the column, or else one with the rows as they were read."""
        cells = [cell for each in self._views for cell in each.cells] if view is None else self._cells(view)
        shown = list(dict.fromkeys(layer.table for cell in cells for layer in cell.layers if layer.is_data))
        name, found = test.field or "", list[tuple[Family, Table]]()
        for family in dict.fromkeys(map(self.families.of, shown)):
            having = [table for table in (*shown, family.root) if table in family.members and table.find(name)]
            makers = [table for table in having if table.has_made(table.resolve(name))]
            whole = [table for table in makers or having if family.members[table] is family.own]
            found += [(family, table) for table in whole[:1] or makers]
        if not found and all(table.names for table in shown):  # a feed that has yet to start has no columns
            names = list(dict.fromkeys(name for table in shown for name in (*table.root.names, *table.names)))
            find_name(name, names, " or ".join(dict.fromkeys(table.label for table in shown)), "field")
        return found

    def _cells(self, name: str | None) -> list[BoundCell]:
        return find_cells(self._views, name)[1]

    def _brush_links(
        self, brush: Brush, plane: Callable[[Family], int], problems: list[Problem]
    ) -> Iterator[tuple[Family, Link]]:
        mode = _MODES[brush.mode]
        for part, held in enumerate(self._held(brush, problems)):
            how = Combine.OR if part and mode == Combine.COPY else mode
            for family, steps in held.items():
                own = family.own
                yield family, (clear(own.spare, own.words), *steps, combine(plane(family), how, own.spare, own.words))

    def _held(self, brush: Brush, problems: list[Problem]) -> Iterator[dict[Family, list[Step]]]:
        """For each stretch of the brush, steps that add the rows which it holds to their family's spare plane."""
        if brush.shape == "range":
            held: dict[Family, list[Step]] = {}
            for family, table in self._having(brush, brush.view):
                tests = field_steps(brush, table, family.members[table].scratch, self._packer.place, problems)
                held.setdefault(family, []).extend([*tests, self._gather(family, table)])
            yield held
            return
        targets = targets_in(*self._brushed(brush), brush.warped)
        if brush.shape == "rows":
            if brush.layer >= len(targets):
                raise refuse(f"the view has {counted(len(targets), 'layer')}. Count from 0.", "layer")
            layer = targets[brush.layer].layer
            yield {self.families.of(layer.table): self._listed(brush, layer)}
            return
        corner = brush.min or brush.center
        if corner and min(corner[:2]) > 1.5 + max(brush.radius or [0]):
            problems.append(
                warning("lies outside the frame, whose units run from 0 to 1. For data units, use a range.")
            )
        path = [brush.center or [], *(brush.path or ())]
        stride = len(path) if brush.mode == "intersect" else STEP_POINTS - 1
        for start in range(0, max(len(path) - 1, 1), stride):
            held = {}
            for target in targets:
                steps = held.setdefault(self.families.of(target.layer.table), [])
                for first in range(start, max(min(start + stride, len(path) - 1), 1), STEP_POINTS - 1):
                    steps += self._in_shape(brush, path[first : first + STEP_POINTS], target)
            yield held

    def _brushed(self, brush: Brush) -> tuple[BoundView, list[BoundCell]]:
        if brush.within is None:
            return find_cells(self._views, brush.view)
        name = earlier_name(brush)
        if not (views := [view for view in self._earlier_views if (view.name, view.spec) == (name, brush.within)]):
            raise UnplannedError
        return find_cells(views, brush.view)

    def _listed(self, brush: Brush, layer: BoundLayer) -> list[Step]:
        table, rows = layer.table, np.unique(np.array(brush.rows, np.uint32))
        if len(rows) and rows[-1] >= table.rows:
            raise refuse(f"lists row {rows[-1]:,}, and {table.label} has {table.rows:,}. Count from 0.", "rows")
        family = self.families.of(table)
        member = family.members[table]
        listed = step("in_rows", rows.tobytes(), destination=member.scratch, count=len(rows))
        whole = self._spread(layer, member) if brush.whole else []
        return [clear(member.scratch, member.words), listed, *whole, self._gather(family, table)]

    def _in_shape(self, brush: Brush, path: list[list[float]], target: Target) -> list[Step]:
        layer, packer = target.layer, self._packer
        family = self.families.of(layer.table)
        member = family.members[layer.table]
        is_timed = brush.at is not None and layer.timing is not None and self._timeline is not None
        clock = self._timeline.share_of(brush.at, "at") if is_timed and self._timeline else -1.0
        test = shape_step(brush, path, target, packer.number(layer.table), packer.testers[layer], member.scratch, clock)
        if test is None:
            return []
        whole = self._spread(layer, member) if brush.whole or is_timed else []
        return [test, *whole, self._gather(family, layer.table)]

    def _spread(self, layer: BoundLayer, member: Member) -> list[Step]:
        """From some rows of a series to all of it. There are never more series than rows."""
        if layer.series is None:
            return []
        table, series = self._packer.place(layer.table, layer.series)
        # The family's own spare plane is in use, and its plane of published rows is about to be made again.
        flags = member.published if member.edges is None else member.spare
        return [
            clear(flags, member.words),
            step("carry", table=table, source=member.scratch, column=NO_COLUMN, destination=flags, other=series),
            step("carry", table=table, source=flags, column=series, destination=member.scratch, other=NO_COLUMN),
        ]

    def _gather(self, family: Family, table: Table) -> Step:
        member, own = family.members[table], family.own
        if member is own:
            return combine(own.spare, Combine.OR, own.scratch, own.words)
        return self._carry(member, member.scratch, own.spare, up=True)

    def _edge_columns(self, member: Member) -> tuple[int, int, int]:
        assert member.edges is not None
        (table, rows), (_, sources) = (
            self._packer.place(member.edges, columns.words(member.edges.column(name))) for name in ("row", "source")
        )
        return table, rows, sources

    def _carry(self, member: Member, source: int, target: int, up: bool, inverted: bool = False) -> Step:
        table, rows, sources = self._edge_columns(member)
        start, end = (rows, sources) if up else (sources, rows)
        return step("carry", table=table, source=source, column=start, destination=target, other=end, flag=inverted)

    def _lighting(self, family: Family, member: Member, cut: int, held: int, lit: int) -> Iterator[Step]:
        """Sets the plane `lit` for the neighbours of selected nodes."""
        nodes = [
            layer for view in self._views for layer in view.data_layers if family.members.get(layer.table) is member
        ]
        for edges in (layer.neighbours for layer in nodes if layer.neighbours):
            selected = member.published  # which is about to be made again
            yield combine(selected, Combine.COPY, held, member.words)
            yield combine(selected, Combine.AND_NOT, cut, member.words)
            (table, first), (_, second) = (self._packer.place(edges.table, rows) for _, rows in edges.follows)
            for start, end in ((first, second), (second, first)):
                yield step("carry", table=table, source=selected, column=start, destination=lit, other=end)

    def _finish(self, family: Family) -> Iterator[Step]:
        """Gives each member its rows' state, in the form that drawing reads."""
        own, flag = family.own, family.any_selected
        yield clear(flag, 1)
        yield clear(own.lit, own.words)
        yield from self._lighting(family, own, own.cut, family.held, own.lit)
        yield step(
            "publish",
            destination=own.published,
            source=own.cut,
            other=family.held,
            column=flag,
            flag=own.lit,
            count=own.words,
        )
        for member in family.derived:
            if member.kind == State.BITS:
                yield combine(member.scratch, Combine.COPY, member.cut, member.words)
                yield self._carry(member, own.cut, member.scratch, up=False)
                yield clear(member.spare, member.words)
                yield self._carry(member, family.held, member.spare, up=False)
                yield clear(member.lit, member.words)
                yield from self._lighting(family, member, member.scratch, member.spare, member.lit)
                planes = {"source": member.scratch, "other": member.spare, "column": flag, "flag": member.lit}
                yield step("publish", destination=member.published, count=member.words, **planes)  # type: ignore[arg-type]
                continue
            table, rows, sources = self._edge_columns(member)
            weights = NO_COLUMN
            if member.weights is not None and member.edges is not None:
                weights = self._packer.place(member.edges, columns.computed("weights", member.weights.view("f4")))[1]
            yield clear(member.published, 3 * member.rows)
            yield step(
                "share",
                table=table,
                source=own.published,
                destination=member.published,
                column=rows,
                other=sources,
                flag=weights,
            )


def _tests(spec: Spec) -> dict[str, Sequence[FieldTest]]:
    return {"filters": spec.filters, "brushes": spec.brushes}


def earlier_name(brush: Brush) -> str:
    """The name that a brush's `within` view goes by, so that `view` can pick one of its cells."""
    return (brush.within and brush.within.name) or brush.view or "view1"


def placed_brushes(spec: Spec) -> Iterator[tuple[KeyPath, Brush]]:
    yield from ((("brushes", index), brush) for index, brush in enumerate(spec.brushes))
    for number, test in enumerate(spec.filters):
        for key, brushes in (("inside", test.inside), ("outside", test.outside)):
            yield from ((("filters", number, key, index), brush) for index, brush in enumerate(brushes or ()))
