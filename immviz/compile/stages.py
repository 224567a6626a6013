"""Runs the stages in order. Each takes frozen input, returns frozen output, and reports to a list of problems."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from immviz.compile.bind.bound import BoundScene
from immviz.compile.bind.scene import bind_scene
from immviz.compile.expand.requests import requested_views, run_stage
from immviz.compile.expand.tables import Tables
from immviz.compile.expand.views import expand_view
from immviz.compile.layout.scene import lay_out_scene
from immviz.compile.lower.views import lower_view
from immviz.compile.pack.frame_uniforms import frame_uniforms
from immviz.compile.pack.plan import pack_scene
from immviz.compile.pins import check_places
from immviz.data.gpu_columns import ColumnSlots
from immviz.data.sources import Sources
from immviz.inspection.scene import PlannedScene
from immviz.plan.selection import SelectionPlan
from immviz.plan.structs import Records
from immviz.problems import Problem, collecting
from immviz.selection.compiler import SelectionCompiler
from immviz.spec.document import ParsedSpec
from immviz.spec.scene import Spec


@dataclass(frozen=True, eq=False)
class CheckedScene:
    """A spec that has been through every stage which can find an error in it."""

    spec: Spec
    bound: BoundScene
    selection: SelectionCompiler | None


@dataclass(frozen=True, eq=False)
class CompiledScene(PlannedScene):
    """The compiler's result, which can recompile the parts of its plan that an edit may change in every frame."""

    warnings: tuple[Problem, ...]
    _checked: CheckedScene
    _slots: ColumnSlots

    def frame_uniforms(self, spec: Spec) -> Records:
        return frame_uniforms(spec, self._checked.bound.timeline)

    def selection_for(self, spec: Spec) -> SelectionPlan | None:
        """Returns the programs of a spec's filters and brushes, or None if the scene must be compiled again."""
        return self._checked.selection.recompile(spec, self._slots) if self._checked.selection else None


def check_scene(
    spec: Spec, folder: Path, sources: Sources, earlier: CompiledScene | None, selectable: bool, problems: list[Problem]
) -> CheckedScene:
    """Expands, lowers and binds the views, and compiles the selection."""
    tables, requests = Tables(spec, folder, sources), requested_views(spec)
    expanded = run_stage(partial(expand_view, tables), requests, problems)
    lowered = run_stage(partial(lower_view, sources), expanded, problems)
    bound = bind_scene(spec, lowered, tables.read_file, earlier._checked.bound.views if earlier else (), problems)
    problems += tables.warnings()
    with collecting(problems):
        frame_uniforms(spec, bound.timeline)
    selection = None
    if len(bound.all_views) == sum(request.role != "before" for request in requests):
        check_places(spec, bound.views, problems)
        if selectable or spec.filters or spec.brushes:
            selection = SelectionCompiler(bound, spec, problems)
    return CheckedScene(spec, bound, selection)


def finish_scene(document: ParsedSpec, checked: CheckedScene, problems: list[Problem]) -> CompiledScene:
    """Lays out and packs a scene that has no errors."""
    spec, bound, selection = checked.spec, checked.bound, checked.selection
    layout = lay_out_scene(spec, bound.views, selection.states.addresses if selection else {}, problems)
    packed = pack_scene(spec, bound, layout, selection)
    warnings = tuple(document.in_order(problems))
    return CompiledScene(document, spec, packed.plan, packed.store, warnings, checked, packed.slots)
