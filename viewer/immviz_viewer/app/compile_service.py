"""Keeps the compiled scene in step with its files and with the user's edits."""

import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from immviz.compile.given_file import is_spec_file
from immviz.compile.pipeline import CompiledScene, compile_scene, open_document
from immviz.data.memory import give_back
from immviz.data.sources import Sources, Watch, file_stamp
from immviz.editing.merging import differences, merged
from immviz.editing.references import with_reference_fixups
from immviz.problems import InputError, MachineError
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict, edited
from immviz.spec.load import MAX_JSON_BYTES
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.gpu.core.device import is_loss
from immviz_viewer.gpu.renderer import Renderer

_POLL_SECONDS = 0.15


def _gist(message: str) -> str:
    return re.sub(r"\d[\d,]*", "", message)[:160]


@dataclass(frozen=True)
class _Result:
    outcome: CompiledScene | Exception
    value: SpecDict
    """The user's spec when the work began."""
    file: ParsedSpec | None = None
    """The file, if it was read again."""
    file_bytes: bytes | None = None
    from_files: bool = False
    is_routine: bool = False


class LiveScene:
    """Compiles on a thread of its own once `watch` is called, so that drawing never waits for it.

    It polls: that also works on network drives, and when an editor saves by renaming.
    """

    def __init__(self, source: Path | ParsedSpec, sources: Sources | None = None) -> None:
        """A Document is a spec that is in no file."""
        self._path = source if isinstance(source, Path) else None
        self.sources = sources or Sources(is_live=True)
        self._watches: list[Watch] = []
        self._own_watch = Watch(tuple, ())
        self._results: SimpleQueue[_Result] = SimpleQueue()
        self._stopped = self._is_wanted = self.is_reloading = False
        self._asked = threading.Event()
        self._thread: threading.Thread | None = None
        self.file, self.file_bytes = self._read(source) if isinstance(source, Path) else (source, None)
        """The spec as it was last read or saved, and the bytes that were read."""
        self.scene = self._compile(self.file, None, False)
        self.workspace = Workspace(self.scene)
        self._said = {_gist(str(warning)) for warning in self.scene.warnings}
        self.error = ""
        """Why the files, as they are now, can't be shown."""

    @property
    def is_native(self) -> bool:
        """Whether the scene came from a spec file, and not from a table or a program."""
        return self.file_bytes is not None

    @property
    def is_working(self) -> bool:
        return self._is_wanted or not self._results.empty()

    def watch(self, renderer: Renderer, wake: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=self._work, args=(renderer, wake), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopped = True
        self._asked.set()

    def saved(self, path: Path, value: SpecDict) -> None:
        """The spec is now in this file, which is the one to watch."""
        self._path, self.file, self.file_bytes = path, ParsedSpec(path, value), self._note_version(path)

    def update(self, load: Callable[[CompiledScene], None]) -> bool:
        """Hands a new scene to `load`, if there is one. Returns whether the scene or the error changed."""
        if self.workspace.is_stale and not self.is_working:
            self._is_wanted = True
            self._asked.set()
            if self._thread is None:
                self._results.put(self._run(False, False))
                self._is_wanted = False
        if self._results.empty():
            return False
        result = self._results.get()
        try:
            if isinstance(result.outcome, Exception):
                raise result.outcome
            load(result.outcome)
        except Exception as error:  # even a fault of ours is no reason to lose the scene
            if is_loss(error):  # no fault of the edit's, which must not be taken back
                raise
            if not isinstance(error, InputError | MachineError):
                error = MachineError(f"{self.file.path}: internal error: {error!r}")
            if not result.from_files:
                self.workspace.refuse(error, result.value)
                return True
            self.error = str(error)
        else:
            self._adopt(result, result.outcome)
        self._report(result)
        return True

    def reload(self) -> None:
        """Reads the files again at once, for the next `update`."""
        self._results.put(self._run(True, False))

    def _adopt(self, result: _Result, scene: CompiledScene) -> None:
        self.scene, now = scene, self.workspace.value
        if result.from_files:
            self.error = ""
        if result.file:
            self.file, self.file_bytes = result.file, result.file_bytes
        is_changed = scene.document.value is not result.value
        self.workspace.write_poses()
        self.is_reloading = True
        self.workspace.adopt(
            scene, differences(now, merged(result.value, scene.document.value, now)) if is_changed else ()
        )
        self.is_reloading = False

    def _report(self, result: _Result) -> None:
        warnings = [*map(str, self.scene.warnings)]
        lines = [self.error] if self.error and result.from_files else [*warnings, f"Reloaded {self.file.path}."]
        if result.is_routine or not result.from_files:  # a feed says each thing once, though its counts go on changing
            lines = [line for line in lines if _gist(line) not in self._said and not line.startswith("Reloaded")]
        self._said.update(map(_gist, lines))
        if lines:
            print("\n".join(lines), file=sys.stderr, flush=True)

    def _read(self, path: Path) -> tuple[ParsedSpec, bytes | None]:
        raw = self._note_version(path)
        return open_document(path, self.sources), raw

    def _note_version(self, path: Path) -> bytes | None:
        """Comes before reading, so that a save in the meantime is not missed."""
        probe = partial(file_stamp, path)
        self._own_watch = Watch(probe, probe())
        with suppress(OSError):  # reading it as a spec will say why
            if is_spec_file(path) and path.stat().st_size <= MAX_JSON_BYTES:
                return path.read_bytes()
        return None

    def _compile(self, document: ParsedSpec, earlier: CompiledScene | None, marked: bool) -> CompiledScene:
        try:
            return compile_scene(document, self.sources, earlier, marked)
        finally:
            self._watches = list(self.sources.watches.values())
            self.sources.forget_unused()

    def _run(self, from_files: bool, is_routine: bool) -> _Result:
        workspace = self.workspace
        base, value = self.file, workspace.value
        file, raw, wanted = None, None, value
        try:
            if from_files and self._path:
                file, raw = self._read(self._path)
                wanted = value if file.value == base.value else merged(base.value, file.value, value)
                if wanted is not value and value.get("brushes") != base.value.get("brushes"):  # drawn, not written
                    wanted = edited(value, with_reference_fixups(value, differences(value, wanted)))
            scene = self._compile(
                replace(file or base, value=wanted), workspace.transition_start(wanted), workspace.is_marked
            )
        except Exception as error:
            self._watches = [*self._watches, *self.sources.watches.values()]
            self.sources.watches = {}
            return _Result(error, value, from_files=from_files, is_routine=is_routine)
        return _Result(scene, value, file, raw, from_files, is_routine)

    def _work(self, renderer: Renderer, wake: Callable[[], None]) -> None:
        previous: list[object] = []
        while not self._stopped:
            self._asked.wait(_POLL_SECONDS)
            self._asked.clear()
            watches = [self._own_watch, *self._watches]
            current = [watch.probe() for watch in watches]
            changed = [watch for watch, stamp in zip(watches, current, strict=True) if stamp != watch.stamp]
            only_feeds = all(watch.is_feed for watch in changed)
            saved = [stamp for watch, stamp in zip(watches, current, strict=True) if not watch.is_feed]
            # Any other file that is still changing is still being written.
            from_files, previous = bool(changed) and (only_feeds or saved == previous), saved
            if (from_files or self._is_wanted) and self._results.empty() and not self._stopped:
                result = self._run(from_files and not self._is_wanted, only_feeds)
                plan = result.outcome.plan if isinstance(result.outcome, CompiledScene) else None
                with suppress(Exception):  # loading the plan will meet it again, and report it
                    if plan:
                        renderer.prepare(plan)
                self._results.put(result)
                self._is_wanted = False
                if not self._stopped:
                    wake()
                with suppress(Exception):
                    if plan and plan.has_transition:
                        renderer.prepare(plan, in_transition=False)
                if not (from_files and only_feeds):  # a feed will need the memory again at once
                    give_back()
