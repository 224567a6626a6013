"""Compiles one filter or brush into programs: the steps that mark the rows which it filters out or selects."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundScene, BoundView
from immviz.compile.expand.requests import within_name
from immviz.data.gpu_columns import SlotAllocator
from immviz.data.table import Table, find_name
from immviz.inspection.scene import find_cells
from immviz.plan.blocks import STEP_POINTS, Combine
from immviz.plan.constants import NO_COLUMN
from immviz.plan.selection import SelectionStep, Steps, clear, combine, step
from immviz.problems import Problem, counted, refuse, under, warning
from immviz.scales.longitude import Longitude
from immviz.selection.derived_steps import propagate
from immviz.selection.field_steps import field_steps
from immviz.selection.owners import Programs
from immviz.selection.shape_steps import BrushTarget, shape_step, targets_in
from immviz.selection.state_layout import RowMasks, SourceTable, StateLayout
from immviz.spec.field_test import FieldTest
from immviz.spec.selection import Brush, Filter

_MODES = {"add": Combine.OR, "replace": Combine.COPY, "subtract": Combine.AND_NOT, "intersect": Combine.AND}


class ProgramBuilder:
    def __init__(self, scene: BoundScene, states: StateLayout, slots: SlotAllocator) -> None:
        self._scene, self._states, self._slots = scene, states, slots

    def programs_of(self, test: Filter | Brush, problems: list[Problem]) -> Programs:
        if isinstance(test, Brush):
            return list(self._brush_programs(test, lambda source: source.selected, problems))
        if test.field is None:
            return self._selection_filter(test)
        programs = []
        for source, table in self._tables_with(test, test.view):
            masks, own = source.masks[table], source.own
            steps = self._field_steps(test, table, masks.scratch, problems)
            steps.append(combine(masks.filtered, Combine.OR_NOT, masks.scratch, masks.words))
            if masks is not own:  # a source row goes when every row that it is part of has gone
                steps.append(clear(own.scratch, own.words))
                steps.append(propagate(self._slots, masks, masks.filtered, own.scratch, up=True))
                steps.append(clear(own.spare, own.words))
                steps.append(propagate(self._slots, masks, masks.filtered, own.spare, up=True, inverted=True))
                steps.append(combine(own.scratch, Combine.AND_NOT, own.spare, own.words))
                steps.append(combine(own.filtered, Combine.OR, own.scratch, own.words))
            programs.append((source, tuple(steps)))
        return programs

    def _field_steps(self, test: FieldTest, table: Table, target: int, problems: list[Problem]) -> list[SelectionStep]:
        name = table.find(test.field or "")
        is_longitude = any(
            isinstance(mapping.scale, Longitude) and mapping.field == name and layer.table.root is table.root
            for view in self._scene.all_views
            for layer in view.data_layers
            for mapping in layer.mappings.values()
        )
        return field_steps(test, table, target, self._slots.place, problems, is_longitude)

    def _selection_filter(self, test: Filter) -> Programs:
        """Returns the programs of a filter that keeps or hides the rows of some brushes."""
        key, brushes = ("outside", test.outside or []) if test.inside is None else ("inside", test.inside)
        by_source: dict[SourceTable, list[SelectionStep]] = {}
        for index, brush in enumerate(brushes):
            with under(key, index):
                for source, program in self._brush_programs(brush, lambda source: source.partial, []):
                    by_source.setdefault(source, [clear(source.partial, source.own.words)]).extend(program)
        how = Combine.OR if test.inside is None else Combine.OR_NOT
        return [
            (source, (*steps, combine(source.own.filtered, how, source.partial, source.own.words)))
            for source, steps in by_source.items()
        ]

    def _tables_with(self, test: FieldTest, view: str | None) -> list[tuple[SourceTable, Table]]:
        """Returns the tables to test: those that made the column, or else one with the rows as they were read."""
        views = self._scene.views
        cells = [cell for each in views for cell in each.cells] if view is None else find_cells(views, view)[1]
        shown = list(dict.fromkeys(layer.table for cell in cells for layer in cell.data_layers))
        name, found = test.field or "", list[tuple[SourceTable, Table]]()
        for source in dict.fromkeys(map(self._states.source_of, shown)):
            having = [table for table in (*shown, source.root) if table in source.masks and table.find(name)]
            makers = [table for table in having if table.has_made(table.resolve(name))]
            whole = [table for table in makers or having if source.masks[table] is source.own]
            found += [(source, table) for table in whole[:1] or makers]
        if not found and all(table.names for table in shown):  # a feed that has yet to start has no columns
            names = list(dict.fromkeys(name for table in shown for name in (*table.root.names, *table.names)))
            find_name(name, names, " or ".join(dict.fromkeys(table.label for table in shown)), "field")
        return found

    def _brush_programs(
        self, brush: Brush, mask: Callable[[SourceTable], int], problems: list[Problem]
    ) -> Iterator[tuple[SourceTable, Steps]]:
        mode = _MODES[brush.mode]
        for part, selected in enumerate(self._stretches(brush, problems)):
            how = Combine.OR if part and mode == Combine.COPY else mode
            for source, steps in selected.items():
                own = source.own
                yield source, (clear(own.spare, own.words), *steps, combine(mask(source), how, own.spare, own.words))

    def _stretches(self, brush: Brush, problems: list[Problem]) -> Iterator[dict[SourceTable, list[SelectionStep]]]:
        """Yields, for each stretch of the brush, steps that add its rows to their source's spare mask."""
        if brush.shape == "range":
            selected: dict[SourceTable, list[SelectionStep]] = {}
            for source, table in self._tables_with(brush, brush.view):
                tests = self._field_steps(brush, table, source.masks[table].scratch, problems)
                selected.setdefault(source, []).extend([*tests, self._add_to_source(source, table)])
            yield selected
            return
        targets = targets_in(*self._brushed(brush), brush.warped)
        if brush.shape == "rows":
            if brush.layer >= len(targets):
                raise refuse(f"the view has {counted(len(targets), 'layer')}. Count from 0.", "layer")
            layer = targets[brush.layer].layer
            yield {self._states.source_of(layer.table): self._listed(brush, layer)}
            return
        corner = brush.min or brush.center
        if corner and min(corner[:2]) > 1.5 + max(brush.radius or [0]):
            problems.append(
                warning("lies outside the frame, whose units run from 0 to 1. For data units, use a range.")
            )
        path = [brush.center or [], *(brush.path or ())]
        stride = len(path) if brush.mode == "intersect" else STEP_POINTS - 1
        for start in range(0, max(len(path) - 1, 1), stride):
            selected = {}
            for target in targets:
                steps = selected.setdefault(self._states.source_of(target.layer.table), [])
                for first in range(start, max(min(start + stride, len(path) - 1), 1), STEP_POINTS - 1):
                    steps += self._in_shape(brush, path[first : first + STEP_POINTS], target)
            yield selected

    def _brushed(self, brush: Brush) -> tuple[BoundView, Sequence[BoundCell]]:
        views = [view] if (view := brush.within and within_view(self._scene, brush)) else self._scene.views
        number, cells = find_cells(views, brush.view)
        return views[number], cells

    def _listed(self, brush: Brush, layer: BoundLayer) -> list[SelectionStep]:
        table, rows = layer.table, np.unique(np.array(brush.rows, np.uint32))
        if len(rows) and rows[-1] >= table.rows:
            raise refuse(f"lists row {rows[-1]:,}, and {table.label} has {table.rows:,}. Count from 0.", "rows")
        source = self._states.source_of(table)
        masks = source.masks[table]
        listed = step("in_rows", rows.tobytes(), destination=masks.scratch, count=len(rows))
        whole = self._whole_series(layer, masks) if brush.whole else []
        return [clear(masks.scratch, masks.words), listed, *whole, self._add_to_source(source, table)]

    def _in_shape(self, brush: Brush, path: list[list[float]], target: BrushTarget) -> list[SelectionStep]:
        layer, timeline = target.layer, self._scene.timeline
        source = self._states.source_of(layer.table)
        masks = source.masks[layer.table]
        clock = timeline.share_of(brush.at, "at") if timeline and layer.timing and brush.at is not None else None
        table, hit_test = self._slots.table_number(layer.table), self._scene.hit_tests[layer]
        test = shape_step(brush, path, target, table, hit_test, masks.scratch, clock)
        if test is None:
            return []
        whole = self._whole_series(layer, masks) if brush.whole or clock is not None else []
        return [test, *whole, self._add_to_source(source, layer.table)]

    def _whole_series(self, layer: BoundLayer, masks: RowMasks) -> list[SelectionStep]:
        """Returns steps that extend a mask from some rows of a series to all of them."""
        if layer.series is None:
            return []
        table, series = self._slots.place(layer.table, layer.series)
        # A mask has room for a bit a series. The source's spare one is in use, but its states are yet to be written.
        flags = masks.states if masks.lineage is None else masks.spare
        return [
            clear(flags, masks.words),
            step("propagate", table=table, source=masks.scratch, column=NO_COLUMN, destination=flags, other=series),
            step("propagate", table=table, source=flags, column=series, destination=masks.scratch, other=NO_COLUMN),
        ]

    def _add_to_source(self, source: SourceTable, table: Table) -> SelectionStep:
        masks, own = source.masks[table], source.own
        if masks is own:
            return combine(own.spare, Combine.OR, own.scratch, own.words)
        return propagate(self._slots, masks, masks.scratch, own.spare, up=True)


def within_view(scene: BoundScene, brush: Brush) -> BoundView | None:
    wanted = (within_name(brush), brush.within)
    return next((view for view in scene.within_views if (view.name, view.request.spec) == wanted), None)
