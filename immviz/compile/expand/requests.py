"""The views that a spec needs compiled, and the loop that takes each through a stage."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, Protocol, TypeVar

from immviz.problems import KeyPath, Problem, collecting
from immviz.spec.scene import Spec
from immviz.spec.selection import Brush
from immviz.spec.view import View


@dataclass(frozen=True)
class ViewRequest:
    """A view to compile, and its place in the spec."""

    name: str
    path: KeyPath
    spec: View
    role: Literal["shown", "before", "within"]
    """`before` is where a shown view's transition starts, and `within` is the view that a brush was drawn in."""

    @property
    def request(self) -> "ViewRequest":
        return self


def requested_views(spec: Spec) -> list[ViewRequest]:
    requests = []
    for name, path, view in spec.placed_views():
        requests.append(ViewRequest(name, path, view, "shown"))
        if view.before:
            changes = {key: getattr(view.before, key) for key in view.before.model_fields_set}
            start = view.model_copy(update={"encoding": view.encoding.model_copy(update=changes)})
            requests.append(ViewRequest(name, path, start, "before"))
    within: list[ViewRequest] = []
    for path, brush in placed_brushes(spec):
        if brush.within and not any((each.name, each.spec) == (within_name(brush), brush.within) for each in within):
            within.append(ViewRequest(within_name(brush), (*path, "within"), brush.within, "within"))
    return requests + within


def placed_brushes(spec: Spec) -> list[tuple[KeyPath, Brush]]:
    """Returns every brush with its path, those inside filters too."""
    found: list[tuple[KeyPath, Brush]] = [(("brushes", index), brush) for index, brush in enumerate(spec.brushes)]
    for number, test in enumerate(spec.filters):
        for key, brushes in (("inside", test.inside), ("outside", test.outside)):
            found += ((("filters", number, key, index), brush) for index, brush in enumerate(brushes or ()))
    return found


def within_name(brush: Brush) -> str:
    """Returns the name that a brush's `within` view goes by, so that `view` can pick one of its cells."""
    return (brush.within and brush.within.name) or brush.view or "view1"


class _Requested(Protocol):
    @property
    def request(self) -> ViewRequest: ...


_In = TypeVar("_In", bound=_Requested)
_Out = TypeVar("_Out")


def run_stage(
    stage: Callable[[_In, list[Problem]], _Out | None], views: Iterable[_In], problems: list[Problem]
) -> list[_Out]:
    """Returns the views that pass a stage. A failure in one doesn't stop the others, so all are reported at once."""
    results, passed = [], set[str]()
    for view in views:
        request, found = view.request, list[Problem]()
        if request.role == "before" and request.name not in passed:  # it would only repeat the errors
            continue
        with collecting(found):
            if result := stage(view, found):
                results.append(result)
                passed.add(request.name)
        if request.role == "before":
            found = [replace(p, path=tuple("before" if key == "encoding" else key for key in p.path)) for p in found]
        problems += (problem for problem in found if request.role == "shown" or problem.severity == "error")
    return results
