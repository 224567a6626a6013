"""From a file to a plan: read, check, bind, build."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from immviz.compile.given_file import is_spec_file, locate_table
from immviz.importers import Imported, translate
from immviz.problems import InputError, Problem, collecting
from immviz.spec.check import check_spec
from immviz.spec.document import ParsedSpec
from immviz.spec.load import parse_spec, read_document
from immviz.spec.scene import Spec

if TYPE_CHECKING:  # imported late below, so that checking without data needs no polars
    from immviz.compile.bind.views import BoundScene
    from immviz.compile.pack.packer import Packer
    from immviz.data.sources import Sources
    from immviz.plan.model import RenderPlan
    from immviz.selection.compiler import SelectionCompiler


@dataclass(frozen=True, eq=False)
class CompiledScene:
    document: ParsedSpec
    spec: Spec
    plan: "RenderPlan"
    warnings: tuple[Problem, ...]
    bound: "BoundScene"
    marker: "SelectionCompiler | None"
    """There when the scene is ready to be filtered and brushed."""


@dataclass(frozen=True)
class _Checked:
    spec: Spec
    bound: "BoundScene"
    packer: "Packer"
    marker: "SelectionCompiler | None"


def validate(path: Path, with_data: bool = True) -> list[Problem]:
    """Every error and warning, in the order of the file."""
    sources = _new_sources() if with_data else None
    try:
        document = _read(path, sources)
    except InputError as error:
        return list(error.problems)
    return [] if document is None else _finish(document, _check(document, sources)[1])


def open_scene(path: Path, sources: "Sources | None" = None) -> CompiledScene:
    sources = sources or _new_sources()
    return compile_scene(open_document(path, sources), sources)


def open_document(path: Path, sources: "Sources") -> ParsedSpec:
    document = _read(path, sources)
    assert document is not None
    return document


def compile_scene(
    document: ParsedSpec, sources: "Sources", earlier: CompiledScene | None = None, marked: bool = False
) -> CompiledScene:
    """Marks move from where they were in `earlier`. With `marked`, it is ready for filters and brushes to come."""
    from immviz.compile.pack.plan import build_plan

    checked, problems = _check(document, sources, earlier, marked)
    if checked is None or any(problem.severity == "error" for problem in problems):
        raise InputError(*(problem for problem in _finish(document, problems) if problem.severity == "error"))
    plan = build_plan(checked.spec, checked.bound, checked.packer, checked.marker, problems)
    return CompiledScene(
        document, checked.spec, plan, tuple(_finish(document, problems)), checked.bound, checked.marker
    )


def native_spec(path: Path) -> tuple[ParsedSpec, list[Problem]]:
    """The file as a native spec that has been checked against its data, and the warnings."""
    sources = _new_sources()
    document = open_document(path, sources)
    problems = _finish(document, _check(document, sources)[1])
    if errors := [problem for problem in problems if problem.severity == "error"]:
        raise InputError(*errors)
    return document, problems


def _new_sources() -> "Sources":
    from immviz.data.sources import Sources

    return Sources()


def _read(path: Path, sources: "Sources | None") -> ParsedSpec | None:
    """The spec in a file, translated if it is foreign, or one made up for a bare table. None for a table when
    data is not to be read."""
    if is_spec_file(path):
        return translate(read_document(path), sources)
    if sources is None:
        return None
    from immviz.analysis.default_view import default_view
    from immviz.data.formats.detect import is_plain_folder
    from immviz.spec.source import Data

    url, folder = locate_table(path)
    data: dict[str, object] = {"url": url, "follow": True} if url == "-" and sources.is_live else {"url": url}
    if url != "-" and is_plain_folder(path):  # said outright, so that a saved spec outlasts a Parquet file put there
        data["format"] = "folder"
    shown = Path(url.split("?")[0].rpartition("/")[2]) if "://" in url else path
    try:
        table = sources.open(Data.model_validate(data), folder)
        title = {} if url == "-" else {"title": shown.name.split(".")[0]}
        return ParsedSpec(shown, {**title, "data": data, **default_view(table)})
    except InputError as error:
        raise InputError(*(replace(p, path=(), file=p.file or str(shown)) for p in error.problems)) from None


def _check(
    document: ParsedSpec, sources: "Sources | None", earlier: CompiledScene | None = None, marked: bool = False
) -> tuple[_Checked | None, list[Problem]]:
    spec, faults = parse_spec(document)
    notices = list(document.notices) if isinstance(document, Imported) else []
    if spec is None:
        return None, notices + faults
    found = list(check_spec(spec))
    checked = None if sources is None else _bind(spec, document.path.parent, sources, earlier, marked, found)
    return checked, notices + faults + [problem for problem in found if not _follows_from(problem, faults)]


def _bind(
    spec: Spec, folder: Path, sources: "Sources", earlier: CompiledScene | None, marked: bool, problems: list[Problem]
) -> _Checked:
    from immviz.compile.bind.views import bind_views
    from immviz.compile.pack.frame_uniforms import look_of
    from immviz.compile.pack.packer import Packer
    from immviz.compile.pins import check_places
    from immviz.selection.compiler import SelectionCompiler

    bound = bind_views(spec, folder, sources, problems, earlier.bound.views if earlier else ())
    packer, marker = Packer([*bound.views, *bound.brushed]), None
    with collecting(problems):
        look_of(spec, bound.timeline)
    if bound.is_whole:
        check_places(spec, bound.views, problems)
        if marked or spec.filters or spec.brushes:
            marker = SelectionCompiler(bound.views, bound.brushed, packer, bound.timeline, spec)
            marker.check(spec, problems)
    return _Checked(spec, bound, packer, marker)


def _follows_from(problem: Problem, faults: list[Problem]) -> bool:
    """Whether the problem may only be the result of leaving out a faulty key."""
    for fault in faults:
        # A misspelt key may have been meant as any of its neighbours.
        near = fault.path[:-1] if fault.at_key and problem.absent else fault.path
        if fault.path and (problem.path[: len(near)] == near or near[: len(problem.path)] == problem.path):
            return True
        if "transform" in fault.path and "no column" in problem.message:
            return True
        if fault.path[:1] in (("data",), ("datasets",), ("views",)) and problem.absent and len(fault.path) < 3:
            return True
    return False


def _finish(document: ParsedSpec, problems: list[Problem]) -> list[Problem]:
    placed = dict.fromkeys(document.place(problem) for problem in problems)
    return sorted(placed, key=lambda problem: (problem.line, problem.column))
