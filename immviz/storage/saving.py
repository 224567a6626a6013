"""Writing a spec back to its file, without losing anyone's work."""

import json
import os
import re
from pathlib import Path

from immviz.editing.names import numbered
from immviz.problems import InputError, cause_of
from immviz.spec.document import problem_at, refuse_at
from immviz.spec.edits import SpecDict
from immviz.storage.atomic import replacing, unwritable
from immviz.storage.text.rewriting import rewritten


class ChangedMeanwhileError(InputError):
    """Saving would undo what someone else wrote to the file."""


class SpecFile:
    """A spec's file, and the version of it that was last read or written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._known: bytes | None = None
        self.acknowledge()

    def acknowledge(self, raw: bytes | None = None) -> None:
        """Takes `raw`, or the file as it is now, as the version known."""
        self._known = self._read_if_possible() if raw is None else raw

    def save(self, value: SpecDict, overwrite: bool = False) -> None:
        """Without `overwrite`, raises ChangedMeanwhileError unless the file is the version known."""
        try:
            value = json.loads(json.dumps(value))
        except (TypeError, ValueError, RecursionError) as error:
            message = f"the spec holds what a file can't: {cause_of(error)}. Undo the last change."
            raise refuse_at(self.path, (1, 1), message) from None

        def check() -> None:
            if not overwrite and (found := self._read()) != self._known:
                what = "has appeared" if self._known is None else "has gone" if found is None else "has changed"
                message = f"{what} since it was read. Reload it, overwrite it, or save under another name."
                raise ChangedMeanwhileError(problem_at(self.path, (1, 1), message))

        try:
            check()
            current = self._read()
            raw = rewritten(self.path, current or self._known or b"", value)
            if raw != current:
                with replacing(self.path, check=check) as file:
                    file.write(raw)
        except OSError as error:
            raise unwritable(self.path, error) from None
        self._known = raw

    def _read(self) -> bytes | None:
        try:
            return self.path.read_bytes() if self.path.is_file() else None
        except FileNotFoundError:
            return None

    def _read_if_possible(self) -> bytes | None:
        try:
            return self._read()
        except OSError:
            return None


def free_name(original: Path, tag: str, suffix: str) -> Path:
    """A name beside `original` that nothing has: cars.immviz.yaml, then cars.immviz-2.yaml."""
    stem = re.sub(rf"\.{re.escape(tag)}(-\d+)?\Z", "", original.stem)
    names = (f"{name}.{suffix.removeprefix('.')}" for name in numbered(f"{stem}.{tag}", "-"))
    return next(path for path in map(original.with_name, names) if not os.path.lexists(path))
