"""Saves a document when the user asks, autosaves it in between, and restores what an earlier run left."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, Protocol

from immviz.data.in_memory import InMemoryTables
from immviz.editing.history import History
from immviz.editing.merge import differences, merged
from immviz.importers import Imported
from immviz.problems import InputError, refuse
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import Edit, SpecDict
from immviz.spec.given_file import SPEC_SUFFIXES
from immviz.storage.recovery import Recovery, is_unsaved
from immviz.storage.relocation import relocated
from immviz.storage.saving import ChangedMeanwhileError, free_name, save_spec

SaveMode = Literal["file", "script", "room"]
"""A script is handed the scene when it closes, so it gets no arranged copy. A room keeps the work itself, so there
is no autosave, and saving writes a copy."""


class Savable(Protocol):
    """What saving needs of a document."""

    history: History
    file: ParsedSpec
    """The spec as it was last read or saved."""
    file_bytes: bytes | None
    is_reloading: bool

    @property
    def tables(self) -> InMemoryTables: ...

    def apply(self, edits: Sequence[Edit]) -> bool: ...

    def prepare_to_save(self) -> None: ...

    def mark_saved(self, path: Path, value: SpecDict) -> None: ...


class SaveManager:
    def __init__(self, document: Savable, notify: Callable[[str], None], mode: SaveMode = "file") -> None:
        self._document, self._notify, self._mode = document, notify, mode
        self._recovery, self._has_moved_views = Recovery(document.file.path), False
        self.conflict: Path | None = None
        """The file that the last save would have overwritten, until the user decides."""
        self.earlier_work = None if mode == "room" else self._recovery.found()
        """What an earlier run left unsaved."""
        if mode == "script" and self.earlier_work and self.earlier_work.base != document.file.value:
            self.earlier_work = None  # one script may show many scenes
        document.history.listeners.append(self._autosave)
        if self.earlier_work and self.earlier_work.crashed:
            self.restore()

    @property
    def is_unsaved(self) -> bool:
        return self._mode != "room" and is_unsaved(self._document.file.value, self._document.history.value)

    @property
    def target(self) -> Path:
        """The file that `save` writes by default. A data file or a foreign spec is never written over."""
        file = self._document.file
        is_native = self._document.file_bytes is not None and not isinstance(file, Imported)
        return file.path if is_native else free_name(file.path, "immviz", "yaml")

    def save(self, path: Path | None = None, overwrite: bool = False) -> bool:
        """Like `write`, but tells the user how it went, and returns whether it saved."""
        try:
            self._notify(f"Saved {self.write(path, overwrite)}.")
        except ChangedMeanwhileError:
            self.conflict = path or self.target
            question = "Press Ctrl Shift S to overwrite it, or save under another name from the panel."
            self._notify(f"{self.conflict.name} has changed on disk, so nothing was saved. {question}")
        except InputError as error:
            self._notify(str(error))
        else:
            return True
        return False

    def write(self, path: Path | None = None, overwrite: bool = False) -> Path:
        """Saves the spec, and returns where. Into another folder it writes a copy, and goes on with the original."""
        document, path, original = self._document, path or self.target, self._document.file.path
        if path.suffix.lower() not in SPEC_SUFFIXES:
            raise refuse(f"{path.name} is no name for a spec. End it in .yaml or .json.")
        document.prepare_to_save()
        value = document.history.value
        if self._mode == "room":
            from immviz.rooms.sandbox import without_outlines

            portable = without_outlines(value, document.history.spec)
        else:
            portable = relocated(value, original.parent, path.parent)
        is_original = self.target == original and path.resolve() == original.resolve()
        save_spec(path, portable, document.tables, document.file_bytes if is_original else None, overwrite)
        self.conflict = None
        if self._mode != "room" and path.parent.resolve() == original.parent.resolve():
            document.mark_saved(path, value)
            self._recovery.close(is_saved=True)
            self._recovery = Recovery(path)
        return path

    def dismiss_conflict(self) -> None:
        self.conflict = None

    def restore(self) -> None:
        """Merges in the earlier work, as one step that can be undone."""
        work, now = self.earlier_work, self._document.history.value
        if work and self._document.apply(differences(now, merged(work.base, now, work.value))):
            self._notify(f"Your unsaved work of {work.when:%d %b, %H:%M} is back. Undo to set it aside.")
            self.forget()

    def forget(self) -> None:
        """Discards the earlier work."""
        if self.earlier_work:
            self.earlier_work.discard()
        self.earlier_work = None

    def close(self) -> None:
        self._autosave([], ends_gesture=True)
        self._recovery.close()
        if path := self._recovery.arranged_path:
            print(f"Your arrangement is saved as {path}. Open it like any spec.", file=sys.stderr)
        elif self.is_unsaved and self._mode == "file":
            offer = "The panel offers them the next time that you open this."
            print(f"Your changes are not saved. {offer}", file=sys.stderr)

    def _autosave(self, edits: Sequence[Edit], ends_gesture: bool) -> None:
        document = self._document
        self._has_moved_views |= self._mode == "file" and not document.is_reloading and any(map(_moves_view, edits))
        if ends_gesture and self._mode != "room":
            self._recovery.keep(document.file.value, document.history.value, self._has_moved_views)
            self._has_moved_views = False


def _moves_view(edit: Edit) -> bool:
    """Whether it places a view or the user, or builds a view from axes."""
    is_built = isinstance(edit.value, dict) and bool(edit.value.get("embodied"))
    return is_built or edit.path[-2:] == ("frame", "position") or edit.path == ("stage",)
