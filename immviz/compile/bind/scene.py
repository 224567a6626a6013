"""Binds all the views, and then what spans them: the clock, transitions and links."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from immviz.compile.bind.bound import BoundCell, BoundScene, BoundView
from immviz.compile.bind.edges import with_edges
from immviz.compile.bind.links import links_from
from immviz.compile.bind.routes import with_routes
from immviz.compile.bind.timeline import timeline_of, with_timing
from immviz.compile.bind.transitions import check_transition, with_transition
from immviz.compile.bind.views import bind_view
from immviz.compile.expand.requests import run_stage
from immviz.compile.expand.tables import ReadFile
from immviz.compile.lower.views import LoweredView
from immviz.guides.theme import THEMES
from immviz.problems import Problem, collecting
from immviz.spec.scene import Spec
from immviz.spec.view import MAX_VIEWS


def bind_scene(
    spec: Spec, lowered: Sequence[LoweredView], read: ReadFile, earlier: Sequence[BoundView], problems: list[Problem]
) -> BoundScene:
    """Returns the views that could be bound. Their marks move from where they were in `earlier`."""
    bound = run_stage(partial(bind_view, spec, read), lowered, problems)
    shown, before, within = ([v for v in bound if v.request.role == role] for role in ("shown", "before", "within"))
    if sum(len(view.cells) for view in shown) > MAX_VIEWS:
        problems.append(Problem(f"the scene has over {MAX_VIEWS} frames in all. Show fewer.", ("views",)))
    timeline = None
    with collecting(problems):
        if timeline := timeline_of([*shown, *within]):
            shown, within = (_with_cells(views, partial(with_timing, timeline)) for views in (shown, within))
        check_transition(spec.transition, shown)
        starts = {view.name: view for view in (*earlier, *before)}
        shown = [with_transition(view, starts.get(view.name), spec.transition) for view in shown]
    shown = _with_cells(shown, partial(with_edges, THEMES[spec.theme]))
    shown, within = (_with_cells(views, partial(with_routes, problems)) for views in (shown, within))
    return BoundScene(
        tuple(replace(view, links=links_from(view, spec.links, shown, problems)) for view in shown),
        tuple(replace(view, links=links_from(view, (), (), problems)) for view in within),
        timeline,
    )


def _with_cells(views: Sequence[BoundView], change: Callable[[BoundCell], BoundCell]) -> list[BoundView]:
    return [replace(view, cells=tuple(map(change, view.cells))) for view in views]
