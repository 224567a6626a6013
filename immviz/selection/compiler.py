"""Compiles a spec's filters and brushes into a SelectionPlan, at first and again after each edit of them."""

from functools import partial

from immviz.compile.bind.bound import BoundScene
from immviz.compile.expand.requests import placed_brushes
from immviz.data.gpu_columns import ColumnSlots, SlotAllocator
from immviz.plan.selection import MaskPrograms, SelectionPlan, TableSelection, ValueFilter
from immviz.problems import InputError, Problem, collecting, rebased
from immviz.selection.derived_steps import finishing_steps, propagate
from immviz.selection.owners import Programs, clear_tints, tint_programs, united
from immviz.selection.programs import ProgramBuilder, within_view
from immviz.selection.state_layout import StateLayout
from immviz.spec.scene import Spec
from immviz.spec.selection import Brush, Filter

_Cache = dict[int, tuple[Filter | Brush, Programs]]
"""The programs of each filter and brush, by its identity: an edit keeps the objects that it doesn't change."""


class SelectionCompiler:
    def __init__(self, scene: BoundScene, spec: Spec, problems: list[Problem]) -> None:
        self._scene = scene
        self.states = StateLayout((layer for view in scene.all_views for layer in view.data_layers), _has_colors(spec))
        slots = SlotAllocator({})
        self._finishing = {
            each: tuple(finishing_steps(scene.views, slots, each)) for each in self.states.sources.values()
        }
        self.plan, self._cache = self._compile(spec, slots, {}, problems)
        self.slots: ColumnSlots = slots.slots
        """The columns that `plan` reads, which packing must keep in these places."""

    def recompile(self, spec: Spec, packed: ColumnSlots) -> SelectionPlan | None:
        """Returns the plan for an edited spec, or None if it needs a column, a view or room that the scene lacks."""
        if _has_colors(spec) and not self.states.has_tints:
            return None
        if any(brush.within and not within_view(self._scene, brush) for _, brush in placed_brushes(spec)):
            return None
        slots, problems = SlotAllocator(packed), list[Problem]()
        plan, cache = self._compile(spec, slots, self._cache, problems)
        if errors := [problem for problem in problems if problem.severity == "error"]:
            raise InputError(*errors)
        if slots.slots != packed:
            return None
        self._cache = cache
        return plan

    def _compile(
        self, spec: Spec, slots: SlotAllocator, known: _Cache, problems: list[Problem]
    ) -> tuple[SelectionPlan, _Cache]:
        builder, cache = ProgramBuilder(self._scene, self.states, slots), _Cache()

        def programs_of(test: Filter | Brush, key: str, index: int) -> Programs:
            with collecting(problems, key, index):
                warnings: list[Problem] = []
                cache[id(test)] = known.get(id(test)) or (test, builder.programs_of(test, warnings))
                problems.extend(rebased(problem, (key, index)) for problem in warnings)
                return cache[id(test)][1]
            return []

        filters = [each for index, test in enumerate(spec.filters) for each in programs_of(test, "filters", index)]
        brushed = [(brush, programs_of(brush, "brushes", index)) for index, brush in enumerate(spec.brushes)]
        tints = Programs()
        with collecting(problems, "brushes"):
            tints = tint_programs(brushed, partial(propagate, slots, up=False))
        brushes, tables = united(brushed) + tints, []
        for source in self.states.sources.values():
            filtering, brushing = (
                tuple(steps for each, steps in found if each is source) for found in (filters, brushes)
            )
            tables.append(
                TableSelection(
                    MaskPrograms(source.own.filtered, source.filtered_checkpoint, source.filtered_words, filtering),
                    MaskPrograms(source.selected, source.selected_checkpoint, source.own.words, brushing),
                    clear_tints(source) if tints else (),
                    self._finishing[source],
                )
            )
        value_filters = (
            ValueFilter(test.field, None if test.one_of is None else tuple(test.one_of), tuple(test.none_of or ()))
            for test in spec.filters
            if test.field
        )
        return SelectionPlan(tuple(tables), tuple(value_filters)), cache


def _has_colors(spec: Spec) -> bool:
    return any(brush.color for brush in spec.brushes)
