"""Values that remember their place in a foreign file, so that problems in the translation point back at it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, TypeGuard

from immviz.problems import InputError, KeyPath, Problem, did_you_mean, printable, quoted, refuse, warning
from immviz.spec.document import ParsedSpec

Native = dict[str, Any]
"""Part of a native spec under construction. A Node may stand in it wherever a value does."""


@dataclass
class Report:
    """The errors, warnings and ignored properties that one translation has found."""

    dialect: str
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def notices(self) -> list[Problem]:
        names = ", ".join(map(printable, dict.fromkeys(self.ignored)))
        ignored = warning(f"ignored {self.dialect} properties that have no meaning here: {names}.")
        return [*self.warnings, ignored] if self.ignored else self.warnings


@dataclass(frozen=True, eq=False)
class Node:
    """A JSON value with its path in the foreign spec. Its accessors raise errors that point there."""

    value: Any
    path: KeyPath
    report: Report

    def __getitem__(self, key: str) -> "Node":
        """The child at `key`, whose value is None if the key is absent."""
        return Node(self.mapping().get(key), (*self.path, key), self.report)

    def has(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def with_value(self, value: object) -> "Node":
        return Node(value, self.path, self.report)

    def refuse(self, message: str) -> InputError:
        return refuse(message, *self.path)

    def unsupported(self, what: str, fix: str = "Remove it.") -> InputError:
        return self.refuse(f"{what} is not supported. {fix}")

    def ignore(self) -> None:
        steps = [step for step in self.path if isinstance(step, str)]
        self.report.ignored.append(".".join(steps[-2:]))

    def warn(self, message: str) -> None:
        self.report.warnings.append(warning(message, *self.path))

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

    def as_list(self) -> list["Node"]:
        """The items of a list, or a lone value as a list of one."""
        return self.items() if self.value is None or isinstance(self.value, list) else [self]

    def children(self) -> dict[str, "Node"]:
        return {key: self[key] for key in self.mapping()}

    def only(self, known: Collection[str], cosmetic: Collection[str] = ()) -> dict[str, "Node"]:
        """The children with `known` keys. See `check_keys` for the others."""
        return check_keys(self.children(), known, cosmetic)


def check_keys(given: dict[str, Node], known: Collection[str], cosmetic: Collection[str] = ()) -> dict[str, Node]:
    """The entries with `known` keys. Cosmetic keys are ignored. Any other is an error, as it might change the marks."""
    for key, node in given.items():
        if key not in known and key in cosmetic:
            node.ignore()
        elif key not in known:
            message = f"{quoted(key)} is not supported here. {did_you_mean(key, [*known, *cosmetic]) or 'Remove it.'}"
            node.report.errors.append(Problem(message, node.path, at_key=True))
    return {key: node for key, node in given.items() if key in known}


def is_number(value: object) -> TypeGuard[int | float]:
    """Whether this is a finite number, and not a boolean."""
    return isinstance(value, int | float) and type(value) in (int, float) and abs(value) < 1e308


def unwrap(value: Any) -> Any:
    """Plain JSON, with each Node replaced by its value."""
    return _unwrap(value, (), {})


def _unwrap(value: Any, path: KeyPath, origins: dict[KeyPath, KeyPath]) -> Any:
    """As `unwrap`, and records in `origins` which foreign path each native path came from."""
    while isinstance(value, Node):
        origins[path], value = value.path, value.value
    if isinstance(value, dict):
        # Inline rows hold no Nodes, and there may be very many.
        is_rows = "values" in value and type(value["values"]) is list and "data" in path[-1:] + path[-2:-1]
        is_rows = is_rows or (path[:1] == ("datasets",) and len(path) == 2)
        return {
            key: item if is_rows and key == "values" else _unwrap(item, (*path, key), origins)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_unwrap(item, (*path, index), origins) for index, item in enumerate(value)]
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
    value = _unwrap(native, (), origins)
    notices = tuple(map(source.place, (*report.notices(), *source.duplicates)))
    return Imported(source.path, value, source=source, origins=origins, notices=notices)
