"""The compile thread. It owns the open tables, and shares nothing else: immutable messages go in and out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from immviz.compile.pipeline import compile_scene, open_document
from immviz.compile.stages import CompiledScene
from immviz.data.in_memory import InMemoryTables
from immviz.data.memory import release_freed_memory
from immviz.data.sources import Sources, Watch
from immviz.editing.merge import differences, merged
from immviz.editing.references import with_reference_fixups
from immviz.editing.structure import views_of
from immviz.faults import attempt
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import SpecDict, edited
from immviz_viewer.app.document import spec_bytes
from immviz_viewer.gpu.renderer import Renderer

_POLL_SECONDS = 0.15
Watches = Mapping[object, Watch]


@dataclass(frozen=True)
class FileChange:
    """Watched files have changed, and have stopped changing."""

    watches: Watches
    """With the stamps that the files have now."""
    only_feeds: bool = False


@dataclass(frozen=True)
class CompileRequest:
    value: SpecDict
    file: ParsedSpec
    """The version that `value` was edited from."""
    tables: InMemoryTables
    shown: CompiledScene
    earlier: CompiledScene | None
    """What the transition of `shown` starts from."""
    with_selection: bool
    change: FileChange | None
    rereads_spec: bool


@dataclass(frozen=True)
class CompileResult:
    request: CompileRequest
    outcome: tuple[CompiledScene, tuple[ParsedSpec, bytes | None] | None] | Exception
    """The scene, with the file and its bytes if that was read again; or why there is no scene."""
    watches: Watches
    """The data that was asked for, found or not."""


@dataclass(frozen=True)
class Job:
    """Other work that needs the open tables."""

    work: Callable[[Sources], Any]
    then: Callable[[Any], None]
    """Takes the result or the exception, on the drawing thread."""
    tables: InMemoryTables


def run_job(job: Job, sources: Sources) -> Callable[[], None]:
    """Does the work, and returns what is left for the drawing thread to do."""
    sources.register(job.tables)
    outcome = attempt(job.work, sources)
    sources.watches.clear()
    return partial(job.then, outcome)


def restamped(watches: Watches) -> Watches:
    return {key: replace(watch, stamp=watch.probe()) for key, watch in watches.items()}


def run_request(request: CompileRequest, sources: Sources) -> CompileResult:
    outcome = attempt(_compile, request, sources)
    watches = dict(sources.watches)
    if isinstance(outcome, Exception):
        sources.watches.clear()  # the last good scene's tables stay open
    else:
        sources.forget_unused()
    return CompileResult(request, outcome, watches)


def _compile(request: CompileRequest, sources: Sources) -> tuple[CompiledScene, tuple[ParsedSpec, bytes | None] | None]:
    file, value, reread = request.file, request.value, None
    sources.register(request.tables)
    if request.rereads_spec:
        raw, file = spec_bytes(file.path), open_document(file.path, sources)
        reread, value = (file, raw), _merged_with_file(request.file.value, file.value, value)
    has_same_views = views_of(value) == views_of(request.shown.document.value)
    earlier = request.earlier if has_same_views else request.shown
    return compile_scene(replace(file, value=value), sources, earlier, request.with_selection), reread


def _merged_with_file(base: SpecDict, file: SpecDict, value: SpecDict) -> SpecDict:
    if file == base:
        return value
    wanted = merged(base, file, value)
    if wanted is not value and value.get("brushes") != base.get("brushes"):  # drawn brushes must keep their rows
        return edited(value, with_reference_fixups(value, differences(value, wanted)))
    return wanted


def serve(
    inbox: SimpleQueue[CompileRequest | Job | Watches | None],
    outbox: SimpleQueue[CompileResult | FileChange | Callable[[], None]],
    sources: Sources,
    renderer: Callable[[], Renderer],
    wake: Callable[[], None],
) -> None:
    """Answers requests until it is sent None. In between it polls the watches that it was last sent.

    Polling also works on network drives, and when an editor saves by renaming.
    """
    watches: Watches = {}
    last_stamps: list[object] = []
    while True:
        try:
            message = inbox.get(timeout=_POLL_SECONDS)
        except Empty:
            if isinstance(current := attempt(restamped, watches), Exception):
                continue
            changed = [watch for key, watch in watches.items() if watch.stamp != current[key].stamp]
            only_feeds = all(watch.is_feed for watch in changed)
            stamps = [watch.stamp for watch in current.values() if not watch.is_feed]
            if changed and (only_feeds or stamps == last_stamps):  # a file that still changes is still being written
                watches = {}
                outbox.put(FileChange(current, only_feeds))
                wake()
            last_stamps = stamps
            continue
        if message is None:
            return
        if isinstance(message, Job):
            outbox.put(run_job(message, sources))
            wake()
            continue
        if not isinstance(message, CompileRequest):
            watches = message
            continue
        watches, result = {}, run_request(message, sources)
        scene = None if isinstance(result.outcome, Exception) else result.outcome[0]
        if scene:
            attempt(renderer().prepare, scene.plan, scene.store)  # loading will meet any failure again, and report it
        outbox.put(result)
        wake()
        if scene and scene.plan.has_transition:
            attempt(renderer().prepare, scene.plan, scene.store, False)
        if not (message.change and message.change.only_feeds):  # a feed will need the memory again at once
            release_freed_memory()
