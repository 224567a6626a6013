"""Keeps a scene in step with its files."""

import sys
import threading
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue

from immviz.compile.pipeline import Scene, open_scene
from immviz.data.sources import Sources, file_stamp
from immviz.problems import InputError, MachineError

_POLL_SECONDS = 0.15


class LiveScene:
    """Reloads on a thread of its own, so that drawing never waits for a file.

    It polls: that also works on network drives, and when an editor saves by renaming.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sources = Sources()
        self._stamps: dict[Path, object] = {}
        self._results: SimpleQueue[Scene | Exception] = SimpleQueue()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self.scene = self._open()
        self.error = ""
        """Why the files, as they are now, can't be shown."""

    def watch(self, wake: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=self._watch, args=(wake,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()

    def update(self, load: Callable[[Scene], None]) -> bool:
        """Hands a reloaded scene to `load`, if there is one. Returns whether the scene or the error changed."""
        if self._results.empty():
            return False
        result = self._results.get()
        try:
            if isinstance(result, Exception):
                raise result
            load(result)
        except (InputError, MachineError) as error:
            self.error = str(error)
        except Exception as error:  # a fault of ours is no reason to lose the scene
            self.error = f"{self._path}: internal error: {error!r}"
        else:
            self.scene, self.error = result, ""
        lines = [self.error] if self.error else [*map(str, self.scene.warnings), f"Reloaded {self._path}."]
        print("\n".join(lines), file=sys.stderr, flush=True)
        return True

    def _open(self) -> Scene:
        # Stamped before reading, so that a save in the meantime is not missed.
        own_stamp = file_stamp(self._path)
        try:
            return open_scene(self._path, self._sources)
        finally:
            self._stamps = {**self._sources.stamps, self._path: own_stamp}
            self._sources.forget_unused()

    def _current_stamps(self) -> dict[Path, object]:
        return {path: file_stamp(path) for path in self._stamps}

    def _watch(self, wake: Callable[[], None]) -> None:
        previous = self._stamps
        while not self._stop.wait(_POLL_SECONDS):
            current = self._current_stamps()
            # A file that is still changing is still being written.
            if current != self._stamps and current == previous:
                try:
                    self._results.put(self._open())
                except Exception as error:
                    self._results.put(error)
                if not self._stop.is_set():
                    wake()
            previous = current
