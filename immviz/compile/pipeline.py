"""The compiler's entry points, from a file to its problems or to a compiled scene."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from immviz.importers import Imported, translate
from immviz.problems import InputError, Problem
from immviz.spec.check import check_spec
from immviz.spec.document import ParsedSpec, refuse_at
from immviz.spec.given_file import is_spec_file, locate_table
from immviz.spec.load import parse_spec, read_document
from immviz.spec.location import Location, Url

if TYPE_CHECKING:  # imported late below, so that checking without data needs no polars
    from immviz.compile.stages import CheckedScene, CompiledScene
    from immviz.data.sources import Sources


def validate(path: Location, with_data: bool = True) -> list[Problem]:
    """Returns every error and warning, in the order of the file."""
    sources = _new_sources() if with_data else None
    try:
        document = _read(path, sources)
    except InputError as error:
        return list(error.problems)
    return [] if document is None else document.in_order(_check(document, sources)[1])


def open_scene(path: Location, sources: "Sources | None" = None) -> "CompiledScene":
    sources = sources or _new_sources()
    return compile_scene(open_document(path, sources), sources)


def open_document(path: Location, sources: "Sources") -> ParsedSpec:
    document = _read(path, sources)
    assert document is not None
    return document


def compile_scene(
    document: ParsedSpec, sources: "Sources", earlier: "CompiledScene | None" = None, selectable: bool = False
) -> "CompiledScene":
    """Marks move from where they were in `earlier`. With `selectable`, it is ready for filters and brushes to come."""
    from immviz.compile.stages import finish_scene

    checked, problems = _check(document, sources, earlier, selectable)
    _raise_errors(document, problems)
    assert checked is not None
    return finish_scene(document, checked, problems)


def native_spec(path: Location) -> tuple[ParsedSpec, list[Problem]]:
    """Returns the file as a native spec that has been checked against its data, and the warnings."""
    sources = _new_sources()
    document = open_document(path, sources)
    _raise_errors(document, problems := _check(document, sources)[1])
    return document, document.in_order(problems)


def _raise_errors(document: ParsedSpec, problems: list[Problem]) -> None:
    if errors := [problem for problem in problems if problem.severity == "error"]:
        raise InputError(*document.in_order(errors))


def _new_sources() -> "Sources":
    from immviz.data.sources import Sources

    return Sources()


def _read(path: Location, sources: "Sources | None") -> ParsedSpec | None:
    """Returns the spec in a file, translated if it is foreign. A bare table gets a default view, or None if data
    is not to be read."""
    if isinstance(path, Path) and is_spec_file(path):
        return translate(read_document(path), sources)
    shown = Path(path.name) if isinstance(path, Url) else path
    if shown.suffix.lower() in (".yaml", ".yml"):
        raise refuse_at(shown, (1, 1), "only a table can be opened from a URL. Download this spec, and give its path.")
    if sources is None:
        return None
    from immviz.analysis.default_view import default_view
    from immviz.data.formats.detect import is_plain_folder
    from immviz.spec.source import Data

    url, folder = locate_table(path)
    data: dict[str, object] = {"url": url, "follow": True} if url == "-" and sources.is_live else {"url": url}
    if url != "-" and isinstance(path, Path) and is_plain_folder(path):
        data["format"] = "folder"  # said outright, so that a saved spec outlasts a Parquet file put there
    try:
        table = sources.open(Data.model_validate(data), folder)
        title = {} if url == "-" else {"title": shown.name.split(".")[0]}
        return ParsedSpec(shown, {**title, "data": data, **default_view(table)})
    except InputError as error:
        raise InputError(*(replace(p, path=(), file=p.file or str(shown)) for p in error.problems)) from None


def _check(
    document: ParsedSpec, sources: "Sources | None", earlier: "CompiledScene | None" = None, selectable: bool = False
) -> tuple["CheckedScene | None", list[Problem]]:
    spec, faults = parse_spec(document)
    notices = list(document.notices) if isinstance(document, Imported) else []
    if spec is None:
        return None, notices + faults
    checked, found = None, list(check_spec(spec))
    if sources:
        from immviz.compile.stages import check_scene

        checked = check_scene(spec, document.path.parent, sources, earlier, selectable, found)
    return checked, notices + faults + [problem for problem in found if not _follows_from(problem, faults)]


def _follows_from(problem: Problem, faults: list[Problem]) -> bool:
    """Returns whether the problem may only be the result of leaving out a faulty key."""
    for fault in faults:
        # A misspelt key may have been meant as any of its neighbours.
        near = fault.path[:-1] if fault.at_key and problem.absent else fault.path
        if fault.path and (problem.path[: len(near)] == near or near[: len(problem.path)] == problem.path):
            return True
        if "transform" in fault.path and "no column" in problem.message:
            return True
        if "compound" in fault.path:  # which would have placed the view's marks, and may have added columns
            view = fault.path[: fault.path.index("compound")]
            if problem.path[: len(view)] == view and (problem.absent or "no column" in problem.message):
                return True
        if fault.path[:1] in (("data",), ("datasets",), ("views",)) and problem.absent and len(fault.path) < 3:
            return True
    return False
