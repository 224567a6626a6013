"""Keeps a scene in step with its files."""

import re
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from immviz.compile.pipeline import Scene, open_scene
from immviz.data.sources import Sources, Watch, file_stamp
from immviz.problems import InputError, MachineError

_POLL_SECONDS = 0.15


def _gist(message: str) -> str:
    return re.sub(r"\d[\d,]*", "", message)[:160]


class LiveScene:
    """Reloads on a thread of its own, so that drawing never waits for a file.

    It polls: that also works on network drives, and when an editor saves by renaming.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sources = Sources(is_live=True)
        self._watches: list[Watch] = []
        self._results: SimpleQueue[tuple[Scene | Exception, bool]] = SimpleQueue()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self.scene = self._open()
        self._said = {_gist(str(warning)) for warning in self.scene.warnings}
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
        result, is_routine = self._results.get()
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
        if is_routine:  # a feed says each thing once, though its counts go on changing
            lines = [line for line in lines if _gist(line) not in self._said and not line.startswith("Reloaded")]
        self._said.update(map(_gist, lines))
        if lines:
            print("\n".join(lines), file=sys.stderr, flush=True)
        return True

    def _open(self) -> Scene:
        # Stamped before reading, so that a save in the meantime is not missed.
        probe = partial(file_stamp, self._path)
        own = Watch(probe, probe())
        try:
            return open_scene(self._path, self._sources)
        finally:
            self._watches = [own, *self._sources.watches.values()]
            self._sources.forget_unused()

    def _watch(self, wake: Callable[[], None]) -> None:
        previous: list[object] = []
        while not self._stop.wait(_POLL_SECONDS):
            current = [watch.probe() for watch in self._watches]
            changed = [watch for watch, stamp in zip(self._watches, current, strict=True) if stamp != watch.stamp]
            only_feeds = all(watch.is_feed for watch in changed)
            saved = [stamp for watch, stamp in zip(self._watches, current, strict=True) if not watch.is_feed]
            # Any other file that is still changing is still being written.
            if changed and (only_feeds or saved == previous) and self._results.empty():
                try:
                    self._results.put((self._open(), only_feeds))
                except Exception as error:
                    self._results.put((error, only_feeds))
                if not self._stop.is_set():
                    wake()
            previous = saved
