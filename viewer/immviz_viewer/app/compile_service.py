"""Keeps the compiled scene in step with the document and with its files."""

import re
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from immviz.compile.pipeline import compile_scene, open_document
from immviz.compile.stages import CompiledScene
from immviz.data.sources import Sources, Watch, file_stamp
from immviz.editing.history import VIEWPOINT_KEYS, UndoStep, without_viewpoint
from immviz.editing.merge import differences, merged
from immviz.faults import DeviceLostError, attempt
from immviz.problems import InputError, MachineError
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict
from immviz.spec.explain import reason_of
from immviz.spec.location import Location
from immviz_viewer.app import compile_worker as worker
from immviz_viewer.app.compile_worker import CompileRequest, CompileResult, FileChange, Job, Watches
from immviz_viewer.app.document import Document, spec_bytes
from immviz_viewer.app.live_state import LiveState
from immviz_viewer.gpu.renderer import Renderer

_SPEC = "spec"
_RETRY: Watches = {"retry": Watch(tuple, None)}
"""Looks changed until it is stamped, so it brings one reload as soon as the files are at rest."""


def _watching(path: Path) -> Watches:
    return {_SPEC: Watch(partial(file_stamp, path), file_stamp(path))}


def _same(first: SpecDict, second: SpecDict) -> bool:
    return without_viewpoint(first) == without_viewpoint(second)


def _without_counts(message: str) -> str:
    return re.sub(r"\d[\d,]*", "", message)[:160]


def read_as_spec(path: Location) -> ParsedSpec:
    """The spec in a file, or a first view of the table in it. Any thread may call this."""
    return open_document(path, Sources())


class OpenedScene:
    """A spec or a table, read and compiled for the first time. This needs no GPU."""

    def __init__(self, source: Location | ParsedSpec, sources: Sources | None = None) -> None:
        self.sources = sources or Sources(is_live=True)
        own = _watching(source) if isinstance(source, Path) else {}  # before reading, so that no save is missed
        self.file_bytes = spec_bytes(source) if isinstance(source, Path) else None
        file = source if isinstance(source, ParsedSpec) else open_document(source, self.sources)
        self.scene = compile_scene(file, self.sources)
        self.watches: Watches = {**own, **self.sources.watches}
        self.sources.forget_unused()


class CompileService:
    """Owns the compile thread and the last good scene. Until `start` is called, it compiles inside `update`.

    When the document doesn't compile, it tries the versions from before each step since the last good scene, newest
    first. The step after the first version that compiles is at fault, and only that step is dropped. If no version
    compiles, the files are at fault, and every edit is kept until they change.
    """

    def __init__(self, opened: OpenedScene, document: Document, live: LiveState, say: Callable[[str], None]) -> None:
        self._document, self._live, self._say = document, live, say
        self.scene, self._sources, self._watches = opened.scene, opened.sources, opened.watches
        self._inbox: SimpleQueue[CompileRequest | Job | Watches | None] = SimpleQueue()
        self._outbox: SimpleQueue[CompileResult | FileChange | Callable[[], None]] = SimpleQueue()
        self._has_thread = self._is_closed = self.is_working = False
        self._watched_file = document.file
        self._change: FileChange | None = None
        self._good_steps: dict[UndoStep, SpecDict] = {}
        """The steps that have been drawn, each with how it ended then."""
        self._good_value = document.value
        self._trials: list[tuple[UndoStep | None, SpecDict]] = []
        """The versions still to try, each with the step that is at fault if it compiles. The last is under way."""
        self._failed: CompileRequest | None = None
        """A request that no step was at fault for, and that is not worth repeating."""
        self._reason = self._file_error = ""
        self._printed = {_without_counts(str(warning)) for warning in self.scene.warnings}

    @property
    def error(self) -> str:
        """Why the last good scene is still shown, if that will last until something changes."""
        return self._file_error or (self._reason if self._failed and not self._trials else "")

    @property
    def status(self) -> str:
        """What to tell the user while the picture is behind their edits."""
        if not self._live.is_stale:
            return ""
        return "Edits kept, waiting for the file" if self.error and not self.is_working else "Working…"

    def start(self, renderer: Callable[[], Renderer], wake: Callable[[], None]) -> None:
        """Starts compiling and watching files on a thread, which calls `wake` when `update` has work to do."""
        self._has_thread = True
        self._watch(self._watches)
        arguments = (self._inbox, self._outbox, self._sources, renderer, lambda: None if self._is_closed else wake())
        threading.Thread(target=worker.serve, args=arguments, name="immviz-compile", daemon=True).start()

    def close(self) -> None:
        self._is_closed = True
        self._inbox.put(None)

    def run_job(self, work: Callable[[Sources], Any], then: Callable[[Any], None]) -> None:
        """Runs `work` on the thread that owns the tables, and from `update` gives `then` its result or exception."""
        job = Job(work, then, self._document.tables)
        if self._has_thread:
            self._inbox.put(job)
        else:
            worker.run_job(job, self._sources)()

    def have_files_changed(self) -> bool:
        """Whether the files may no longer be those that the last good scene was read from."""
        is_changed = any(watch.probe() != watch.stamp for watch in self._watches.values() if not watch.is_feed)
        return is_changed or self._change is not None or bool(self.error)

    def update(self, load: Callable[[CompiledScene], None]) -> bool:
        """Starts any compile that is due, and hands a finished scene to `load`. Returns whether any has ended."""
        document, has_news = self._document, False
        if document.file is not self._watched_file:  # it has been saved
            self._watched_file = document.file
            self._watch({**self._watches, **_watching(document.file.path)})
        if not self._live.is_stale and document.value is not self._good_value:
            self._good_steps = {step: step.after for step in document.history.steps}
            self._good_value, self._failed = document.value, None
        if self._outbox.empty():
            self._request_if_due()
        while not self._outbox.empty():
            if isinstance(message := self._outbox.get(), FileChange):
                stamped = {watch.probe: watch for watch in message.watches.values()}
                self._watches = {key: stamped.get(watch.probe, watch) for key, watch in self._watches.items()}
                self._change = message
                self._request_if_due()
            elif isinstance(message, CompileResult):
                self.is_working, has_news = False, True
                self._receive(message, load)
            else:
                message()
                self._request_if_due()
        return has_news

    def _request_if_due(self) -> None:
        document, live, failed = self._document, self._live, self._failed
        if self.is_working or not (self._change or live.is_stale):
            return
        is_repeat = failed and failed.tables is document.tables and _same(failed.value, document.value)
        if self._change or not is_repeat:
            change, self._change = self._change, None
            spec = (document.value, document.file, document.tables)
            rereads_spec = change is not None and _SPEC in self._watches
            self._submit(CompileRequest(*spec, self.scene, live.earlier, live.wants_selection, change, rereads_spec))

    def _submit(self, request: CompileRequest) -> None:
        self.is_working = True
        if self._has_thread:
            self._inbox.put(request)
        else:
            self._outbox.put(worker.run_request(request, self._sources))

    def _watch(self, watches: Watches) -> None:
        self._watches = watches
        if self._has_thread:
            self._inbox.put(watches)

    def _receive(self, result: CompileResult, load: Callable[[CompiledScene], None]) -> None:
        outcome, old = result.outcome, self._watches
        # While files change under the compiler, a failure says nothing about the edits.
        is_steady = all(new.is_feed or old.get(key, new).stamp == new.stamp for key, new in result.watches.items())
        error = None if isinstance(outcome, Exception) else attempt(load, outcome[0])
        if isinstance(error, DeviceLostError):  # no edit is to blame, and the next device is to load it
            self.is_working = True
            self._outbox.put(result)
            raise error
        culprit = self._trials.pop()[0] if (is_trial := bool(self._trials)) else None
        if isinstance(outcome, Exception):
            self._fail(result, outcome, is_trial, is_steady)
        elif error:
            self._fail(result, error, is_trial, is_steady)
        else:
            self._adopt(result, *outcome)
            if culprit and is_steady:
                self._say(self._reason)
                self._document.drop(culprit)
            if is_trial:
                self._request_if_due()

    def _fail(self, result: CompileResult, error: Exception, is_trial: bool, is_steady: bool) -> None:
        request, is_worded = result.request, isinstance(error, InputError | MachineError)
        message = str(error) if is_worded else f"{request.file.path}: internal error: {error!r}"
        self._reason = reason_of(error) if isinstance(error, InputError) else message  # an edit has no line number
        if not is_trial:
            self._live.cancel_selection_request()
            self._trials = self._versions_to_try(request.value)
            self._failed = replace(request, value=self._document.value) if self._live.is_stale else None
        if self._trials and is_steady:
            viewpoint = {key: part for key, part in request.value.items() if key in VIEWPOINT_KEYS}
            value = viewpoint | self._trials[-1][1]
            self._submit(replace(request, value=value, with_selection=self.scene.plan.selection is not None))
            return
        self._trials = []
        self._watch({**result.watches, **self._watches, **({} if is_steady else _RETRY)})
        if request.change:
            self._print([message], once=request.change.only_feeds or message == self._file_error)
            self._file_error, self._failed = message, None
        elif self._failed:
            self._print([self._reason], once=True)
        else:
            self._say(self._reason)

    def _versions_to_try(self, failed: SpecDict) -> list[tuple[UndoStep | None, SpecDict]]:
        """The document before and after each step that has not been drawn, oldest first, with no repeats."""
        document = self._document
        versions: list[tuple[UndoStep | None, SpecDict]] = []
        for step in document.history.steps if self._live.is_stale else ():
            if self._good_steps.get(step) is not step.after:
                versions += [(step, step.before), (None, step.after)]
        versions.append((None, document.value))
        later = [*(value for _, value in versions[1:]), failed]
        return [
            (step, value)
            for (step, value), following in zip(versions, later, strict=True)
            if step or not _same(value, following)
        ]

    def _adopt(self, result: CompileResult, scene: CompiledScene, file: tuple[ParsedSpec, bytes | None] | None) -> None:
        request, document = result.request, self._document
        document.write_poses()
        if file and request.file is document.file:  # and it has not been saved in the meantime
            wanted = merged(request.value, scene.document.value, document.value)
            edits = differences(document.value, wanted) if scene.document.value is not request.value else []
            document.merge_file(*file, edits)
            if edits and scene.spec.stage != self.scene.spec.stage:
                self._live.layout.set_home(scene.spec)
            self._watched_file = document.file
        self.scene, self._trials, self._failed = scene, [], None
        self._live.adopt(scene, request.tables)
        steps = document.history.steps
        compiled = [index for index, step in enumerate(steps, 1) if _same(step.after, request.value)]
        self._good_steps |= {step: step.after for step in steps[: max(compiled, default=0)]}
        if request.change:
            self._file_error = ""
        kept = {key: watch for key, watch in self._watches.items() if key == _SPEC or self._file_error}
        self._watch({**result.watches, **kept, **(_RETRY if self._file_error else {})})  # the edit may have mended it
        is_reload = request.change is not None and not request.change.only_feeds
        self._print([*map(str, scene.warnings)], once=not is_reload)
        if is_reload:
            self._print([f"Reloaded {document.file.path}."], once=False)

    def _print(self, lines: list[str], once: bool) -> None:
        """With `once`, leaves out lines that were printed before, since a feed's counts keep changing."""
        if lines := [line for line in lines if not (once and _without_counts(line) in self._printed)]:
            self._printed.update(map(_without_counts, lines))
            print("\n".join(lines), file=sys.stderr, flush=True)
