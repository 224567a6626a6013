"""Finds WGSL files and follows their `#include` lines. A plug-in's shader is named by its absolute path."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from immviz.plan import wgsl
from immviz.problems import InputError, MachineError, Problem, printable, quoted

_INCLUDE = re.compile(r'\s*#include\s+"(.+)"\s*(//.*)?')
_GENERATED = {"blocks": wgsl.declarations, "mark_inputs": wgsl.mark_inputs}
_PACKAGE = Path(__file__).parents[2]
# The wheel carries the shaders inside the package, and a checkout has them at its top.
SHADER_FOLDER = _PACKAGE / "wgsl" if (_PACKAGE / "wgsl").is_dir() else _PACKAGE.parents[1] / "wgsl"

_Line = tuple[str, int, str]
"""A file's name, the number of a line in it, and that line."""


def shader_source(*names: str) -> str:
    """The text of the files and of those that they include, each once."""
    return "\n".join(text for _, _, text in _lines(names, set()))


def shader_fault(names: tuple[str, ...], error: Exception) -> Exception:
    """Returns a compile error worded for its file and line: bad input in a plug-in, and otherwise immviz's own."""
    lines, report = list(_lines(names, set())), str(error)
    place = re.search(r"┌─ .*:(\d+):(\d+)", report)
    if not (place or _is_plugin(names[0])):  # such as a lost device
        return error
    cause = re.search(r"error: (.+)", report)
    notes = [note.strip() for note in re.findall(r"^\s*= (.+)", report, re.MULTILINE)]
    said = printable("; ".join([cause[1].strip(), *notes]) if cause else " ".join(report.split()))[:400].rstrip(".")
    name, line, column = names[0], 1, 1
    fix = "Check that it includes a raster file, and defines mark_of, splat_of and, for faces, paint_of."
    if place and int(place[1]) <= len(lines) and _is_plugin(lines[int(place[1]) - 1][0]) == _is_plugin(name):
        (name, line, _), column, fix = lines[int(place[1]) - 1], int(place[2]), "Correct it."
    file = name if _is_plugin(name) else str(SHADER_FOLDER / name)
    problem = Problem(f"this shader doesn't compile: {said}. {fix}", file=file, line=line, column=column)
    return InputError(problem) if _is_plugin(name) else MachineError(str(problem))


def _is_plugin(name: str) -> bool:
    return Path(name).is_absolute()


def _lines(names: tuple[str, ...], seen: set[str]) -> Iterator[_Line]:
    for name in names:
        if name in seen:
            continue
        seen.add(name)
        is_plugin = _is_plugin(name)
        for number, text in enumerate(_plugin_lines(name) if is_plugin else _own_lines(name), 1):
            if "#" in text and (include := _INCLUDE.fullmatch(text)):
                yield from _lines((_included(include[1], name, number) if is_plugin else include[1],), seen)
            else:
                yield name, number, text


@cache
def _own_lines(name: str) -> list[str]:
    try:
        return list(_GENERATED[name]()) if name in _GENERATED else (SHADER_FOLDER / name).read_text("utf-8").split("\n")
    except OSError as error:
        raise MachineError(f"{SHADER_FOLDER / name} can't be read: {error.strerror}. Restore that shader.") from None


def _plugin_lines(name: str) -> list[str]:
    try:
        return Path(name).read_text("utf-8-sig", "replace").split("\n")
    except OSError as error:
        raise InputError(Problem(f"can't be read: {error.strerror}. Install its package again.", file=name)) from None


def _included(wanted: str, by: str, line: int) -> str:
    """The file that a plug-in includes. One beside it comes first, so that none that immviz adds can take its place."""
    if (beside := Path(by).parent / wanted).is_file() and beside != Path(by):
        return str(beside.resolve())
    if wanted in _GENERATED or (SHADER_FOLDER / wanted).is_file():
        return wanted
    message = f"no file {quoted(wanted)} beside this one, or among immviz's shaders. Check the name."
    raise InputError(Problem(message, file=by, line=line))
