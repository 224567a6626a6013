"""Sees that nothing a person does is lost: saving, and recovery after a crash."""

import sys
from collections.abc import Sequence
from pathlib import Path

from immviz.compile.given_file import SPEC_SUFFIXES
from immviz.editing.merging import differences, merged
from immviz.importers import Imported
from immviz.problems import InputError, refuse
from immviz.spec.edits import Edit
from immviz.storage.memory_tables import save_with_tables
from immviz.storage.recovery import Recovery, is_unsaved
from immviz.storage.relocating import relocated
from immviz.storage.saving import ChangedMeanwhileError, SpecFile, free_name
from immviz_viewer.app.compile_service import LiveScene


class SaveManager:
    def __init__(self, live: LiveScene, is_scripted: bool = False) -> None:
        """A script is handed the arrangement when the scene closes, so no file is made for that."""
        self._live, self._workspace, self._is_scripted = live, live.workspace, is_scripted
        self._recovery, self._has_moved = Recovery(live.file.path), False
        self.conflict: Path | None = None
        """The file that the last save would have overwritten, until the user decides."""
        self.earlier_work = self._recovery.found()
        """What an earlier run left unsaved."""
        if is_scripted and self.earlier_work and self.earlier_work.base != live.file.value:
            self.earlier_work = None  # one script may show many scenes
        live.workspace.history.listeners.append(self._hear)
        if self.earlier_work and self.earlier_work.crashed:
            self.restore()

    @property
    def is_unsaved(self) -> bool:
        return is_unsaved(self._live.file.value, self._workspace.value)

    @property
    def target(self) -> Path:
        """The spec's own file. A data file or a foreign spec is never written over."""
        file = self._live.file
        return (
            file.path
            if self._live.is_native and not isinstance(file, Imported)
            else free_name(file.path, "immviz", "yaml")
        )

    def save(self, path: Path | None = None, overwrite: bool = False) -> bool:
        """Tells the user how it went."""
        try:
            self._workspace.say(f"Saved {self.write(path, overwrite)}.")
        except ChangedMeanwhileError:
            self.conflict = path or self.target
            question = "Press Ctrl Shift S to overwrite it, or save under another name from the panel."
            self._workspace.say(f"{self.conflict.name} is not as it was read, so nothing was saved. {question}")
        except InputError as error:
            self._workspace.say(str(error))
        else:
            return True
        return False

    def write(self, path: Path | None = None, overwrite: bool = False) -> Path:
        """Into another folder it writes a copy, and goes on with the original."""
        live, workspace = self._live, self._workspace
        path, folder = path or self.target, live.file.path.parent
        if path.suffix.lower() not in SPEC_SUFFIXES:
            raise refuse(f"{path.name} is no name for a spec. End it in .yaml or .json.")
        if workspace.spec.playback.playing:
            workspace.play(True)  # writes down the moment
        workspace.commit()
        is_own = live.is_native and not isinstance(live.file, Imported) and path.resolve() == live.file.path.resolve()
        file = SpecFile(path)
        if is_own or path.exists():
            file.acknowledge(live.file_bytes if is_own and live.file_bytes is not None else b"\0")
        value = workspace.value
        save_with_tables(file, relocated(value, folder, path.parent), live.sources.held, overwrite)
        self.conflict = None
        if path.parent.resolve() == folder.resolve():
            live.saved(path, value)
            self._recovery.close(is_saved=True)
            self._recovery = Recovery(path)
        return path

    def restore(self) -> None:
        """As one step, which can be undone."""
        if (work := self.earlier_work) is None:
            return
        now = self._workspace.value
        if self._workspace.apply(differences(now, merged(work.base, now, work.value))):
            self._workspace.say(f"Your unsaved work of {work.when:%d %b, %H:%M} is back. Undo to set it aside.")
            self.forget()

    def forget(self) -> None:
        if self.earlier_work:
            self.earlier_work.discard()
        self.earlier_work = None

    def close(self) -> None:
        self._recovery.keep(self._live.file.value, self._workspace.value)
        self._recovery.close()
        if path := self._recovery.arranged_path:
            print(f"Your arrangement is saved as {path}. Open it like any spec.", file=sys.stderr)
        elif self.is_unsaved and not self._is_scripted:
            print(
                "Your changes are not saved. The panel offers them the next time that you open this.", file=sys.stderr
            )

    def _hear(self, edits: Sequence[Edit], ends_gesture: bool) -> None:
        self._has_moved |= not (self._live.is_reloading or self._is_scripted) and any(map(_arranges, edits))
        if ends_gesture:
            self._recovery.keep(self._live.file.value, self._workspace.value, self._has_moved)
            self._has_moved = False


def _arranges(edit: Edit) -> bool:
    is_built = isinstance(edit.value, dict) and bool(edit.value.get("embodied"))
    return is_built or edit.path[-2:] == ("frame", "position") or edit.path == ("stage",)
