"""What can go wrong, and how it is worded."""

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
    """One error or warning. `file`, `line` and `column` are filled in by the document it is about."""

    message: str
    path: KeyPath = ()
    severity: Literal["error", "warning"] = "error"
    at_key: bool = False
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
    return InputError(Problem(message, path))


def warning(message: str, *path: str | int) -> Problem:
    return Problem(message, path, "warning")


def missing_extra(what: str, extra: str) -> MachineError:
    return MachineError(f'{what} needs a library that is not installed. Install immviz with its "{extra}" extra.')


def rebased(problem: Problem, path: KeyPath) -> Problem:
    return problem if problem.file else replace(problem, path=(*path, *problem.path))


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    """Errors raised inside have paths relative to `path`."""
    try:
        yield
    except InputError as error:
        raise InputError(*(rebased(problem, path) for problem in error.problems)) from None


@contextmanager
def collecting(problems: list[Problem], *path: str | int) -> Iterator[None]:
    """Like `under`, but errors are added to `problems`, and the work goes on."""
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
    """The start of a library's message, to stand inside one of ours."""
    return printable(str(error).strip().split("\n")[0][:200]).rstrip(".")


def quoted(value: object) -> str:
    text = printable(json.dumps(value, ensure_ascii=False, default=str))
    return text if len(text) <= 60 else text[:58] + "…" + text[-1]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(options: Sequence[object], limit: int = 12) -> str:
    more = f" and {len(options) - limit:,} more" if len(options) > limit else ""
    return ", ".join(map(quoted, options[:limit])) + more


def suggest(word: object, options: Iterable[str], noun: str = "Choose from") -> str:
    """ "Did you mean" when one option is close, and otherwise the options."""
    choices = list(options)
    by_folded = {option.casefold(): option for option in reversed(choices)}
    typed = str(word)[:100].casefold()
    close = [option for option in by_folded if sorted(option) == sorted(typed)]
    close = close or difflib.get_close_matches(typed, by_folded, n=1)
    close = close or [option for option in by_folded if len(typed) > 2 and typed in option]
    if close:
        return f"Did you mean {quoted(by_folded[close[0]])}?"
    return f"{noun} {listed(choices)}." if choices else "There are none."
