"""Saves a document when the user asks, autosaves it in between, and restores what an earlier run left."""

import json
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, Protocol

from immviz.data.in_memory import InMemoryTables
from immviz.data.sources import Sources
from immviz.editing.history import VIEWPOINT_KEYS, History
from immviz.editing.merge import differences, merged
from immviz.editing.salvage import Salvage
from immviz.importers import Imported
from immviz.problems import InputError, cause_of, printable, refuse
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import Edit, SpecDict, value_at
from immviz.spec.given_file import SPEC_SUFFIXES
from immviz.storage.recovery import Recovery, UnsavedWork, is_unsaved, save_copy
from immviz.storage.relocation import relocated
from immviz.storage.saving import ChangedMeanwhileError, free_name, save_spec
from immviz_viewer.app.restoring import fitted_work

SaveMode = Literal["file", "script", "room"]
"""A script is handed the scene when it closes, so it gets no arranged copy. A room keeps the work itself, so there
is no autosave, and saving writes a copy."""
WithTables = Callable[[Callable[[Sources], Any], Callable[[Any], None]], None]
"""Runs its first function where the open tables may be used, and gives the second its result or its exception."""
_CHECK_BRUSHES = "The data has changed, and its axes may have too. Check which rows your brushes hold now."
_MAX_REASONS = 4
_MAX_RESTORATIONS = 3
"""Work that has been restored this often, each time only to crash again, may be what crashes."""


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
    def __init__(
        self, document: Savable, notify: Callable[[str], None], with_tables: WithTables, mode: SaveMode
    ) -> None:
        self._document, self._notify, self._with_tables, self._mode = document, notify, with_tables, mode
        self._recovery, self._has_moved_views = Recovery(document.file.path, self._warn), False
        self._is_closed = False
        self.conflict: Path | None = None
        """The file that the last save would have overwritten, until the user decides."""
        base = document.file.value if mode == "script" else None  # one script may show many scenes
        # A table is named after the end of its URL, which others may share.
        url = value_at(document.file.value, ("data", "url")) if document.file_bytes is None else None
        self.earlier_work = work = None if mode == "room" else self._recovery.found(base, url)
        """What an earlier run left unsaved."""
        document.history.listeners.append(self._autosave)
        if work and work.crashed and work.restorations >= _MAX_RESTORATIONS:
            self._set_aside(work)
        elif work and work.crashed:
            self.restore()

    @property
    def is_at_risk(self) -> bool:
        """Whether there is unsaved work that autosave has failed to keep."""
        return self._recovery.failure is not None and self.is_unsaved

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
            self._recovery = Recovery(path, self._warn)
        return path

    def save_elsewhere(self) -> None:
        """Saves a copy under a new name, in the first folder that takes it, and tells the user where."""
        self._document.prepare_to_save()
        path = self._copy("unsaved", self._document.history.value)
        self._notify(f"Saved a copy as {path}." if path else "No folder took a copy. Save under another path.")

    def dismiss_conflict(self) -> None:
        self.conflict = None

    def restore(self) -> None:
        """Merges in as much of the earlier work as still fits, as one step that can be undone."""
        work, self.earlier_work, now = self.earlier_work, None, self._document.history.value
        if work:
            fit = partial(fitted_work, work, self._document.file.path, now)
            self._with_tables(fit, partial(self._merge_in, work, now))

    def forget(self) -> None:
        """Discards the earlier work."""
        if self.earlier_work:
            self.earlier_work.discard()
        self.earlier_work = None

    def close(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        self._autosave([], ends_gesture=True)
        self._recovery.close()
        if self.is_at_risk:
            print(self._rescue(), file=sys.stderr)
        elif path := self._recovery.arranged_path:
            print(f"Your arrangement is saved as {path}. Open it like any spec.", file=sys.stderr)
        elif self.is_unsaved and self._mode == "file":
            offer = "The panel offers them the next time that you open this."
            print(f"Your changes are not saved. {offer}", file=sys.stderr)

    def _merge_in(self, work: UnsavedWork, start: SpecDict, salvage: Salvage | Exception) -> None:
        """Applies what was fitted to `start`. The earlier record goes only once all of it is on disk elsewhere."""
        document, name = self._document, f"unsaved work of {work.when:%d %b, %H:%M}"
        if isinstance(salvage, Exception):
            self.earlier_work = work
            self._notify(f"Your {name} can't be restored just now, and is kept: {cause_of(salvage)}.")
            return
        edits = differences(now := document.history.value, merged(start, now, salvage.value))
        is_applied = document.apply(edits)
        is_kept = self._recovery.keep_restored(document.file.value, document.history.value, work.restorations + 1)
        cautions = [_CHECK_BRUSHES] if is_applied and salvage.brushes_may_differ else []
        if is_applied and not salvage.left_out:
            self._notify("\n".join([f"Your {name} is back. Undo to set it aside.", *cautions]))
        else:
            copy = self._copy("recovered", work.value)
            is_kept = copy is not None
            has_some = is_applied and is_unsaved(now, document.history.value)
            keys = ", ".join(dict.fromkeys(str(edit.path[0]) for edit in edits if edit.path))
            outcome = f"Part of it is back ({keys}), and the rest" if has_some else "It"
            place = f"All of it is saved, as it was, in {copy}." if copy else "It is kept, and will be offered again."
            reasons = [f"- {printable(reason)}" for reason in salvage.left_out]
            reasons[_MAX_REASONS:] = [f"- and {more} more"] if (more := len(reasons[_MAX_REASONS:])) else []
            heading = f"Your {name} was recovered. {outcome} no longer fits {document.file.path.name} or its data."
            self._notify("\n".join([heading, *reasons, place, *cautions]))
        if is_kept:
            work.discard()

    def _set_aside(self, work: UnsavedWork) -> None:
        cause = f"Your unsaved work is not restored, as the last {work.restorations} runs that restored it crashed."
        if copy := self._copy("recovered", work.value):
            self.forget()
        self._notify(f"{cause} It is saved as {copy}." if copy else f"{cause} The panel offers it.")

    def _copy(self, tag: str, value: SpecDict) -> Path | None:
        return save_copy(self._document.file.path, tag, value, self._document.tables)

    def _warn(self, failure: str) -> None:
        how = (
            "Save them with Ctrl S or the panel" if self._mode == "file" else "Save them with session.scene.save(path)"
        )
        fix = "or set IMMVIZ_STATE_DIR to a folder that you can write to"
        self._notify(f"Your changes would be lost in a crash, because {failure} {how}, {fix}.")

    def _rescue(self) -> str:
        """Saves the work that autosave could not keep, and returns what to tell the user."""
        cause = f"Your changes are not saved, and would be lost, because {self._recovery.failure}"
        if self._mode == "script":  # which is handed the scene, and may have dozens
            return f"{cause} To keep them, call session.scene.save(path)."
        if path := self._recovery.arranged_path or self._copy("unsaved", self._document.history.value):
            return f"{cause} So a copy is saved as {path}. Open it like any spec, or delete it."
        return f"{cause} No other folder took a copy, so here is the spec:\n{json.dumps(self._document.history.value)}"

    def _autosave(self, edits: Sequence[Edit], ends_gesture: bool) -> None:
        document = self._document
        self._has_moved_views |= self._mode == "file" and not document.is_reloading and any(map(_moves_view, edits))
        if self._mode == "room":
            return
        if ends_gesture:
            self._recovery.keep(document.file.value, document.history.value, self._has_moved_views)
            self._has_moved_views = False
        elif not all(edit.path and edit.path[0] in VIEWPOINT_KEYS for edit in edits):  # a lost GPU gives no warning
            self._recovery.keep(document.file.value, document.history.value, in_gesture=True)


def _moves_view(edit: Edit) -> bool:
    """Whether it places a view or the user, or builds a view from axes."""
    is_built = isinstance(edit.value, dict) and bool(edit.value.get("embodied"))
    return is_built or edit.path[-2:] == ("frame", "position") or edit.path == ("stage",)
