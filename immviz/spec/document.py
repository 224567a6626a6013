"""A parsed spec file that still knows where each key stands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from immviz.problems import InputError, KeyPath, Problem, quoted

MAX_DEPTH = 40
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep, which no spec needs. Flatten it."

Position = tuple[int, int]
Locator = Callable[[KeyPath, bool], Position]
"""Gives the line and column, from 1, that are nearest to a path's value or, with True, to its key."""


@dataclass(frozen=True)
class ParsedSpec:
    path: Path
    value: Any
    locate: Locator = lambda _path, _at_key: (1, 1)
    duplicates: tuple[Problem, ...] = ()

    def place(self, problem: Problem) -> Problem:
        """The problem, with this file's name and its line and column."""
        if problem.file:
            return problem
        line, column = self.locate(problem.path, problem.at_key)
        return replace(problem, path=self._as_written(problem.path), file=str(self.path), line=line, column=column)

    def in_order(self, problems: list[Problem]) -> list[Problem]:
        """Returns the problems with their places, in the order of the file and without repeats."""
        return sorted(dict.fromkeys(map(self.place, problems)), key=lambda problem: (problem.line, problem.column))

    def _as_written(self, path: KeyPath) -> KeyPath:
        """The path without the keys that shorthand left out."""
        value = self.value
        for depth, step in enumerate(path):
            if isinstance(value, str):
                return path[:depth]
            try:
                value = value[step]
            except (LookupError, TypeError):
                break
        return path


def problem_at(path: Path, position: Position, message: str) -> Problem:
    return Problem(message, file=str(path), line=position[0], column=position[1])


def refuse_at(path: Path, position: Position, message: str) -> InputError:
    return InputError(problem_at(path, position, message))


def duplicate_key(path: Path, position: Position, key: object, first: Position) -> Problem:
    return problem_at(path, position, f"duplicate key {quoted(key)}, also on line {first[0]}. Keep one.")


def position_of(text: str, offset: int) -> Position:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
