"""Errors and warnings about the user's input or machine, and helpers for wording them."""

import difflib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

KeyPath = tuple[str | int, ...]

SHOW_LESS = "Show fewer columns, or a sample of the rows, with `transform: [{sample: 1000000}]`."


@dataclass(frozen=True)
class Problem:
    """One error or warning. `ParsedSpec.place` fills in `file`, `line` and `column` from its `path`."""

    message: str
    path: KeyPath = ()
    severity: Literal["error", "warning"] = "error"
    at_key: bool = False
    """It points at the last key of `path`, and not at that key's value."""
    absent: bool = False
    """The problem is that something is missing."""
    file: str = ""
    line: int = 1
    column: int = 1

    @property
    def text(self) -> str:
        return f"{dotted(self.path)}: {self.message}" if self.path else self.message

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}:{self.column}: " if self.file else ""
        return place + ("warning: " if self.severity == "warning" else "") + self.text


class InputError(Exception):
    """A bad spec or bad data: exit status 1."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


class MachineError(Exception):
    """The machine lacks something: exit status 3."""


def refuse(message: str, *path: str | int) -> InputError:
    """The error to raise for one problem at `path`."""
    return InputError(Problem(message, path))


def warning(message: str, *path: str | int) -> Problem:
    return Problem(message, path, "warning")


def missing_extra(what: str, extra: str) -> MachineError:
    return MachineError(f'{what} needs a library that is not installed. Install immviz with its "{extra}" extra.')


def rebased(problem: Problem, path: KeyPath) -> Problem:
    """The problem with `path` put before its own, unless it already has a place in a file."""
    return problem if problem.file else replace(problem, path=(*path, *problem.path))


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Puts `path` before the paths of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*(rebased(problem, path) for problem in error.problems)) from None


@contextmanager
def collecting(problems: list[Problem], *path: str | int) -> Iterator[None]:
    """Catches the errors raised inside and adds them to `problems`, with `path` put before their paths."""
    try:
        with under(*path):
            yield
    except InputError as error:
        problems += error.problems


def dotted(path: KeyPath) -> str:
    parts = (f"[{step}]" if isinstance(step, int) else f".{printable(step)}" for step in path)
    return "".join(parts).removeprefix(".")


def printable(text: str) -> str:
    """Escape control characters, so that users' text can't steer a terminal or forge a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def cause_of(error: BaseException) -> str:
    """The first line of a library's error message, to quote inside one of ours."""
    return printable(str(error).strip().split("\n")[0][:200]).rstrip(".")


def quoted(value: object) -> str:
    text = printable(json.dumps(value, ensure_ascii=False, default=str))
    return text if len(text) <= 60 else text[:58] + "…" + text[-1]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(options: Sequence[object], limit: int = 12) -> str:
    more = f" and {len(options) - limit:,} more" if len(options) > limit else ""
    return ", ".join(map(quoted, options[:limit])) + more


def did_you_mean(word: object, options: Iterable[str]) -> str | None:
    """A "Did you mean …?" with the option closest to `word`, or None if none is close."""
    by_folded = {option.casefold(): option for option in reversed(list(options))}
    typed = str(word)[:100].casefold()
    close = [option for option in by_folded if sorted(option) == sorted(typed)]
    close = close or difflib.get_close_matches(typed, by_folded, n=1)
    close = close or [option for option in by_folded if len(typed) > 2 and typed in option]
    return f"Did you mean {quoted(by_folded[close[0]])}?" if close else None


def suggest(word: object, options: Iterable[str], lead_in: str = "Choose from") -> str:
    """A hint for an unknown `word`: the closest option, or else a list of them all."""
    choices = list(options)
    return did_you_mean(word, choices) or (f"{lead_in} {listed(choices)}." if choices else "There are none.")
