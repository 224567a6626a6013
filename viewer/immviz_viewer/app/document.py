"""The spec that the user edits, with its history and its file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from immviz.data.in_memory import InMemoryTables
from immviz.editing.history import History, UndoStep
from immviz.editing.references import with_reference_fixups
from immviz.problems import InputError
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import Edit, SpecDict, set_key
from immviz.spec.explain import reason_of
from immviz.spec.given_file import is_spec_file
from immviz.spec.load import MAX_JSON_BYTES
from immviz.spec.scene import Spec
from immviz_viewer.app.save_manager import SaveManager, SaveMode, WithTables


def spec_bytes(path: Path) -> bytes | None:
    """A spec file's content, by which saving can tell that it has changed. None for a table."""
    with suppress(OSError):  # reading it as a spec will say why
        if is_spec_file(path) and path.stat().st_size <= MAX_JSON_BYTES:
            return path.read_bytes()
    return None


class DocumentObserver(Protocol):
    """State that mirrors the document, and may run ahead of it between edits."""

    def follow_document(self, may_refuse: bool = False) -> None:
        """Called after each change. With `may_refuse`, it rejects the change by raising InputError."""

    def take_pose_edits(self) -> list[Edit]: ...

    def record_playback(self) -> None: ...


class Document:
    """Owns the spec. A gesture is a run of edits that `commit` turns into one undo step."""

    _observer: DocumentObserver

    def __init__(
        self,
        file: ParsedSpec,
        file_bytes: bytes | None,
        spec: Spec,
        tables: InMemoryTables,
        say: Callable[[str], None],
        with_tables: WithTables,
    ) -> None:
        self.file, self.file_bytes = file, file_bytes
        """The spec as it was last read or saved, and its bytes if a spec file holds it."""
        self.tables = tables
        """The tables in memory that the spec may name. The mapping is replaced, never changed."""
        self.history = History(file.value, spec, say)
        self.saver: SaveManager | None = None
        self.author: SpecDict = {}
        """In a room, the `owner` and `color` keys of the user's brushes."""
        self.is_reloading = False
        """Whether the edits being made come from the changed file, and not from the user."""
        self._say, self._with_tables = say, with_tables

    @property
    def value(self) -> SpecDict:
        return self.history.value

    @property
    def spec(self) -> Spec:
        return self.history.spec

    @property
    def owner(self) -> str | None:
        """The user's identity in a room."""
        return self.author.get("owner")

    def attach(self, observer: DocumentObserver) -> None:
        self._observer = observer

    def set_author(self, owner: str, color: str) -> None:
        self.author = {"owner": owner, "color": color}

    def edit(self, *edits: Edit) -> bool:
        """Adds edits to the gesture. Returns False, and tells the user why, if they can't be made."""
        self.write_poses()
        before = self.value
        try:
            self.history.edit(with_reference_fixups(before, edits))
            self._observer.follow_document(may_refuse=True)
        except InputError as error:
            self._say(reason_of(error))
            if self.value is not before:
                self.cancel()
            return False
        return True

    def commit(self) -> None:
        self.write_poses()
        self.history.commit()

    def apply(self, edits: Sequence[Edit]) -> bool:
        """Makes edits as a whole gesture."""
        self.commit()
        is_made = self.edit(*edits)
        self.commit()
        return is_made

    def replay(self, edits: Sequence[Edit], ends_gesture: bool) -> bool:
        """Makes recorded edits, which already include their reference fix-ups."""
        try:
            self.history.edit(edits)
        except InputError as error:
            self._say(reason_of(error))
            return False
        if ends_gesture:
            self.history.commit()
        self._observer.follow_document()
        return True

    def set_camera(self, camera: SpecDict | None) -> None:
        """Records the desktop's viewpoint, which is saved but is no undo step."""
        self.history.edit([set_key(("camera",), camera)])

    def add_tables(self, tables: InMemoryTables) -> None:
        if any(self.tables.get(url) is not frame for url, frame in tables.items()):
            self.tables = {**self.tables, **tables}
            self._observer.follow_document()

    def cancel(self) -> None:
        self.change_history(self.history.cancel)

    def undo(self) -> None:
        self.change_history(self.history.undo)

    def redo(self) -> None:
        self.change_history(self.history.redo)

    def drop(self, step: UndoStep) -> None:
        """Removes one step for good, and keeps the later ones."""
        self.change_history(lambda: self.history.drop(step))

    def change_history(self, change: Callable[[], object]) -> None:
        """Runs something that changes the history itself, such as an exchange with a room."""
        self.write_poses()
        before = self.value
        change()
        if self.value is not before:
            self._observer.follow_document()

    def write_poses(self) -> None:
        """Brings the spec up to date with views that have been moved since the last call."""
        if edits := self._observer.take_pose_edits():
            self.history.edit(edits)

    def merge_file(self, file: ParsedSpec, file_bytes: bytes | None, edits: Sequence[Edit]) -> None:
        """Takes the file as it has been read again, with the edits that its changes amount to."""
        self.file, self.file_bytes, self.is_reloading = file, file_bytes, True
        if edits:
            self.history.commit()
            self.history.edit(edits)
            self.history.commit()
        self.is_reloading = False

    def enable_saving(self, mode: SaveMode = "file") -> None:
        self.saver = SaveManager(self, self._say, self._with_tables, mode)

    def prepare_to_save(self) -> None:
        self._observer.record_playback()
        self.commit()

    def mark_saved(self, path: Path, value: SpecDict) -> None:
        self.file, self.file_bytes = ParsedSpec(path, value), spec_bytes(path)
