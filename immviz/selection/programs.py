"""One filter or brush → its links: the steps that mark the rows which it cuts or holds."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundView
from immviz.compile.bind.timeline import Timeline
from immviz.compile.pack.packer import Packer, UnplannedError
from immviz.data.table import Table, find_name
from immviz.plan.blocks import STEP_POINTS, Combine
from immviz.plan.selection import NO_COLUMN, SelectionStep, clear, combine, step
from immviz.problems import KeyPath, Problem, counted, refuse, under, warning
from immviz.selection.field_steps import field_steps
from immviz.selection.lineage import Lineage, Lineages, RowSet
from immviz.selection.lineage_steps import carry
from immviz.selection.owners import Link, Links
from immviz.selection.shape_steps import BrushTarget, find_cells, shape_step, targets_in
from immviz.spec.exploring import Brush, Filter
from immviz.spec.field_test import FieldTest
from immviz.spec.scene import Spec

_MODES = {"add": Combine.OR, "replace": Combine.COPY, "subtract": Combine.AND_NOT, "intersect": Combine.AND}


class ProgramBuilder:
    def __init__(
        self,
        views: Sequence[BoundView],
        earlier_views: Sequence[BoundView],
        families: Lineages,
        packer: Packer,
        timeline: Timeline | None,
    ) -> None:
        self._views, self._earlier_views, self._families = views, earlier_views, families
        self._packer, self._timeline = packer, timeline

    def links_of(self, test: FieldTest, problems: list[Problem]) -> Links:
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
                steps.append(clear(own.scratch, own.words))
                steps.append(carry(self._packer, member, member.cut, own.scratch, up=True))
                steps.append(clear(own.spare, own.words))
                steps.append(carry(self._packer, member, member.cut, own.spare, up=True, inverted=True))
                steps.append(combine(own.scratch, Combine.AND_NOT, own.spare, own.words))
                steps.append(combine(own.cut, Combine.OR, own.scratch, own.words))
            links.append((family, tuple(steps)))
        return links

    def _kept_links(self, test: Filter, problems: list[Problem]) -> Links:
        key, brushes = ("outside", test.outside or []) if test.inside is None else ("inside", test.inside)
        by_family: dict[Lineage, list[SelectionStep]] = {}
        for index, brush in enumerate(brushes):
            with under(key, index):
                for family, link in self._brush_links(brush, lambda family: family.kept, []):
                    by_family.setdefault(family, [clear(family.kept, family.own.words)]).extend(link)
        how = Combine.OR if test.inside is None else Combine.OR_NOT
        return [
            (family, (*steps, combine(family.own.cut, how, family.kept, family.own.words)))
            for family, steps in by_family.items()
        ]

    def _having(self, test: FieldTest, view: str | None) -> list[tuple[Lineage, Table]]:
        """The tables to test: those that made the column, or else one with the rows as they were read."""
        cells = (
            [cell for each in self._views for cell in each.cells] if view is None else find_cells(self._views, view)[1]
        )
        shown = list(dict.fromkeys(layer.table for cell in cells for layer in cell.layers if layer.is_data))
        name, found = test.field or "", list[tuple[Lineage, Table]]()
        for family in dict.fromkeys(map(self._families.of, shown)):
            having = [table for table in (*shown, family.root) if table in family.members and table.find(name)]
            makers = [table for table in having if table.has_made(table.resolve(name))]
            whole = [table for table in makers or having if family.members[table] is family.own]
            found += [(family, table) for table in whole[:1] or makers]
        if not found and all(table.names for table in shown):  # a feed that has yet to start has no columns
            names = list(dict.fromkeys(name for table in shown for name in (*table.root.names, *table.names)))
            find_name(name, names, " or ".join(dict.fromkeys(table.label for table in shown)), "field")
        return found

    def _brush_links(
        self, brush: Brush, plane: Callable[[Lineage], int], problems: list[Problem]
    ) -> Iterator[tuple[Lineage, Link]]:
        mode = _MODES[brush.mode]
        for part, held in enumerate(self._held(brush, problems)):
            how = Combine.OR if part and mode == Combine.COPY else mode
            for family, steps in held.items():
                own = family.own
                yield family, (clear(own.spare, own.words), *steps, combine(plane(family), how, own.spare, own.words))

    def _held(self, brush: Brush, problems: list[Problem]) -> Iterator[dict[Lineage, list[SelectionStep]]]:
        """For each stretch of the brush, steps that add the rows which it holds to their family's spare plane."""
        if brush.shape == "range":
            held: dict[Lineage, list[SelectionStep]] = {}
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
            yield {self._families.of(layer.table): self._listed(brush, layer)}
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
                steps = held.setdefault(self._families.of(target.layer.table), [])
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

    def _listed(self, brush: Brush, layer: BoundLayer) -> list[SelectionStep]:
        table, rows = layer.table, np.unique(np.array(brush.rows, np.uint32))
        if len(rows) and rows[-1] >= table.rows:
            raise refuse(f"lists row {rows[-1]:,}, and {table.label} has {table.rows:,}. Count from 0.", "rows")
        family = self._families.of(table)
        member = family.members[table]
        listed = step("in_rows", rows.tobytes(), destination=member.scratch, count=len(rows))
        whole = self._spread(layer, member) if brush.whole else []
        return [clear(member.scratch, member.words), listed, *whole, self._gather(family, table)]

    def _in_shape(self, brush: Brush, path: list[list[float]], target: BrushTarget) -> list[SelectionStep]:
        layer, packer = target.layer, self._packer
        family = self._families.of(layer.table)
        member = family.members[layer.table]
        is_timed = brush.at is not None and layer.timing is not None and self._timeline is not None
        clock = self._timeline.share_of(brush.at, "at") if is_timed and self._timeline else -1.0
        test = shape_step(brush, path, target, packer.number(layer.table), packer.testers[layer], member.scratch, clock)
        if test is None:
            return []
        whole = self._spread(layer, member) if brush.whole or is_timed else []
        return [test, *whole, self._gather(family, layer.table)]

    def _spread(self, layer: BoundLayer, member: RowSet) -> list[SelectionStep]:
        """From some rows of a series to all of it. There are never more series than rows."""
        if layer.series is None:
            return []
        table, series = self._packer.place(layer.table, layer.series)
        # The family's own spare plane is in use, and its plane of published rows is about to be made again.
        flags = member.published if member.edges is None else member.spare
        return [
            clear(flags, member.words),
            step("propagate", table=table, source=member.scratch, column=NO_COLUMN, destination=flags, other=series),
            step("propagate", table=table, source=flags, column=series, destination=member.scratch, other=NO_COLUMN),
        ]

    def _gather(self, family: Lineage, table: Table) -> SelectionStep:
        member, own = family.members[table], family.own
        if member is own:
            return combine(own.spare, Combine.OR, own.scratch, own.words)
        return carry(self._packer, member, member.scratch, own.spare, up=True)


def earlier_name(brush: Brush) -> str:
    """The name that a brush's `within` view goes by, so that `view` can pick one of its cells."""
    return (brush.within and brush.within.name) or brush.view or "view1"


def placed_brushes(spec: Spec) -> Iterator[tuple[KeyPath, Brush]]:
    yield from ((("brushes", index), brush) for index, brush in enumerate(spec.brushes))
    for number, test in enumerate(spec.filters):
        for key, brushes in (("inside", test.inside), ("outside", test.outside)):
            yield from ((("filters", number, key, index), brush) for index, brush in enumerate(brushes or ()))
