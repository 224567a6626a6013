"""Values that remember their place in a foreign file, so that problems in the translation point back at it."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from immviz.problems import InputError, KeyPath, Problem, printable, quoted, refuse, suggest
from immviz.spec.document import ParsedSpec

Native = dict[str, Any]
"""Part of a native spec. A Node may stand in it wherever a value does."""


@dataclass
class Report:
    dialect: str
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    ignored: dict[str, KeyPath] = field(default_factory=dict)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors += error.problems

    def notices(self) -> list[Problem]:
        if not self.ignored:
            return self.warnings
        names = ", ".join(map(printable, self.ignored))
        message = f"ignored {self.dialect} properties that have no meaning here: {names}."
        return [*self.warnings, Problem(message, severity="warning")]


@dataclass(frozen=True, eq=False)
class Node:
    value: Any
    path: KeyPath
    report: Report

    def __getitem__(self, key: str) -> "Node":
        """A key that is absent has the value None."""
        return Node(self.mapping().get(key), (*self.path, key), self.report)

    def has(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def becomes(self, value: object) -> "Node":
        return Node(value, self.path, self.report)

    def refuse(self, message: str) -> InputError:
        return refuse(message, *self.path)

    def unsupported(self, what: str, fix: str = "Remove it.") -> InputError:
        return self.refuse(f"{what} is not supported. {fix}")

    def ignore(self) -> None:
        steps = [step for step in self.path if isinstance(step, str)]
        self.report.ignored.setdefault(".".join(steps[-2:]), self.path)

    def warn(self, message: str) -> None:
        self.report.warnings.append(Problem(message, self.path, "warning"))

    def _expected(self, kind: str) -> InputError:
        return self.refuse(f"expected {kind}, not {quoted(self.value)}.")

    def mapping(self) -> dict[str, Any]:
        if self.value is not None and not isinstance(self.value, dict):
            raise self._expected("a mapping")
        return self.value or {}

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self._expected("text")
        return self.value

    def number(self) -> float:
        if not is_number(self.value):
            raise self._expected("a number")
        return float(self.value)

    def items(self) -> list["Node"]:
        if self.value is not None and not isinstance(self.value, list):
            raise self._expected("a list")
        return [Node(item, (*self.path, index), self.report) for index, item in enumerate(self.value or ())]

    def each(self) -> list["Node"]:
        """Where one value may stand for a list of one."""
        return self.items() if self.value is None or isinstance(self.value, list) else [self]

    def children(self) -> dict[str, "Node"]:
        return {key: self[key] for key in self.mapping()}

    def only(self, known: Collection[str], cosmetic: Collection[str] = ()) -> dict[str, "Node"]:
        return allowed(self.children(), known, cosmetic)


def allowed(given: dict[str, Node], known: Collection[str], cosmetic: Collection[str] = ()) -> dict[str, Node]:
    """The known keys. Cosmetic ones are noted, and any other is an error, since it might change the marks."""
    for key, node in given.items():
        if key not in known and key in cosmetic:
            node.ignore()
        elif key not in known:
            hint = suggest(key, [*known, *cosmetic])
            message = f"{quoted(key)} is not supported here. {hint if hint.startswith('Did') else 'Remove it.'}"
            node.report.errors.append(Problem(message, node.path, at_key=True))
    return {key: node for key, node in given.items() if key in known}


def is_number(value: object) -> bool:
    return (
        type(value) in (int, float) and isinstance(value, int | float) and abs(value) < 1e308 and not math.isnan(value)
    )


def plain(value: Any) -> Any:
    return _settle(value, (), {})


def _settle(value: Any, path: KeyPath, origins: dict[KeyPath, KeyPath]) -> Any:
    while isinstance(value, Node):
        origins[path], value = value.path, value.value
    if isinstance(value, dict):
        # Inline rows hold no Nodes, and there may be very many.
        is_rows = "values" in value and type(value["values"]) is list and "data" in path[-1:] + path[-2:-1]
        is_rows = is_rows or (path[:1] == ("datasets",) and len(path) == 2)
        return {
            key: item if is_rows and key == "values" else _settle(item, (*path, key), origins)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_settle(item, (*path, index), origins) for index, item in enumerate(value)]
    return value


@dataclass(frozen=True, kw_only=True)
class Imported(ParsedSpec):
    """A native spec whose problems are placed in the foreign file."""

    source: ParsedSpec
    origins: dict[KeyPath, KeyPath]
    notices: tuple[Problem, ...]

    def place(self, problem: Problem) -> Problem:
        if problem.file:
            return problem
        depth = max(depth for depth in range(len(problem.path) + 1) if problem.path[:depth] in self.origins)
        path, value = list[str | int](), self.source.value
        for step in (*self.origins[problem.path[:depth]], *problem.path[depth:]):
            in_list = isinstance(value, list) and isinstance(step, int) and step < len(value)
            if not (in_list or (isinstance(value, dict) and step in value)):
                break
            path.append(step)
            value = value[step]
        return self.source.place(replace(problem, path=tuple(path)))


def imported(source: ParsedSpec, native: Native, report: Report) -> Imported:
    origins: dict[KeyPath, KeyPath] = {(): ()}
    value = _settle(native, (), origins)
    notices = tuple(map(source.place, (*report.notices(), *source.duplicates)))
    return Imported(source.path, value, source=source, origins=origins, notices=notices)
