"""Autosave: writes unsaved work in the background, and finds what earlier runs left.

Each spec has a folder in the user's state folder. Each run keeps a recovery record in it, beside a lock file that it
holds for as long as it lives. Once views are moved, the same work also goes to `NAME.arranged.json`, an ordinary spec.
"""

import hashlib
import json
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from immviz.data.in_memory import InMemoryTables
from immviz.editing.history import without_viewpoint
from immviz.editing.values import depth_exceeds, same
from immviz.problems import InputError, cause_of, printable
from immviz.spec.document import MAX_DEPTH
from immviz.spec.edits import SpecDict, value_at
from immviz.storage.atomic import replacing
from immviz.storage.fingerprints import data_fingerprints
from immviz.storage.locks import hold, is_held
from immviz.storage.relocation import relocated
from immviz.storage.saving import free_name, save_spec

VERSION = 1
_KEPT_RECORDS = 5
_PAUSE_SECONDS = 0.25
_BUSY_SHARE = 0.05
"""The most of a gesture's time that writing may take, as encoding a spec holds up the drawing thread."""
_MAX_BYTES = 256 << 20


@dataclass(frozen=True)
class UnsavedWork:
    """A run's spec, and the saved version that it differs from."""

    base: SpecDict
    """The file's value as that run last read it."""
    value: SpecDict
    crashed: bool
    when: datetime
    """The time of the record, in the local time zone."""
    _path: Path = field(repr=False)
    restorations: int = 0
    """How many runs in a row have restored it, with no edit since."""
    fingerprints: dict[str, str] = field(default_factory=dict)
    """Of its data files, when the record was written. The first release kept none."""

    def discard(self) -> None:
        for path in (self._path, self._path.with_suffix(".lock"), *self._path.parent.glob(f".{self._path.name}.*")):
            with suppress(OSError):
                path.unlink()


def is_unsaved(base: SpecDict, value: SpecDict) -> bool:
    """Whether `value` has work that the saved `base` lacks. A change of viewpoint doesn't count."""
    return not same(without_viewpoint(base), without_viewpoint(value))


def state_folder() -> Path:
    if chosen := os.environ.get("IMMVIZ_STATE_DIR"):
        return Path(chosen).absolute()
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home() raises for a user without a home)
    if Path(shared := os.environ.get("XDG_STATE_HOME", "")).is_absolute():
        return Path(shared, "immviz")
    usual = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData/Local",
        "darwin": home / "Library/Application Support",
    }
    return Path(usual.get(sys.platform, home / ".local/state"), "immviz")


class Recovery:
    """This run's autosave of one spec. Its methods are for one thread, and it writes on another."""

    def __init__(self, original: Path, on_failure: Callable[[str], None] = lambda _failure: None) -> None:
        """`on_failure` is told, on the other thread, when the record can no longer be written."""
        self._on_failure = on_failure
        self.failure: str | None = None
        """Where and why the record can't be written, until a write succeeds."""
        self._original, self._real_path = original, os.path.normcase(os.path.realpath(original))
        self._folder = state_folder() / "recovery" / hashlib.sha256(os.fsencode(self._real_path)).hexdigest()[:24]
        self._path = self._folder / f"{os.urandom(8).hex()}.json"
        self.arranged_path: Path | None = None
        """Where the arranged copy is, once it has been written."""
        self._latest: UnsavedWork | None = None
        self._arranged: SpecDict | None = None
        self._written_arranged: SpecDict | None = None
        self._is_queued = False
        self._lock_file: int | None = None
        self._writer = ThreadPoolExecutor(1, "immviz-autosave")
        self._closed, self._hurry = threading.Event(), threading.Event()

    def keep(self, base: SpecDict, value: SpecDict, has_moved_views: bool = False, in_gesture: bool = False) -> None:
        """Returns at once, and the writing starts at once. In a gesture, it is done only a few times a second."""
        restorations = self._latest.restorations if self._latest and self._latest.value is value else 0
        self._latest = UnsavedWork(base, value, True, datetime.now().astimezone(), self._path, restorations)
        if not in_gesture:
            self._hurry.set()
        if has_moved_views:
            self._arranged = value
        if not self._is_queued:
            self._is_queued = True
            with suppress(RuntimeError):  # it is closed, or Python is exiting and `close` will write
                self._writer.submit(self._write_and_pause)

    def keep_restored(self, base: SpecDict, value: SpecDict, restorations: int) -> bool:
        """Writes work that an earlier run left, and waits. Returns whether that run's record is no longer needed."""
        self._latest = UnsavedWork(base, value, True, datetime.now().astimezone(), self._path, restorations)
        written = self._writer.submit(self._write, has_ended=False)
        while not wait([written], 0.01).done:
            self._hurry.set()
        return self.failure is None

    def close(self, is_saved: bool = False) -> None:
        """Writes the last state, marked as no crash. With `is_saved`, removes this run's files instead."""
        if self._closed.is_set():
            return
        self._closed.set()
        self._hurry.set()
        self._writer.shutdown(cancel_futures=True)
        if is_saved:
            self._latest = self._arranged = None
        elif self._latest and self._arranged is not None:
            self._arranged = self._latest.value
        self._write(has_ended=True)
        if self._lock_file is not None:
            os.close(self._lock_file)
            with suppress(OSError):
                self._path.with_suffix(".lock").unlink()
            for record in [record for record in self._left_behind() if not record.crashed][_KEPT_RECORDS:]:
                record.discard()

    def found(self, base: SpecDict | None = None, url: str | None = None) -> UnsavedWork | None:
        """The newest record of a run that is over. With `base`, only one that started from that spec; and with `url`,
        only one that started from the table there."""
        works = (work for work in self._left_behind() if url is None or value_at(work.base, ("data", "url")) == url)
        return next((work for work in works if base is None or same(work.base, base)), None)

    def _left_behind(self) -> Iterator[UnsavedWork]:
        stamps = {}
        with suppress(OSError):
            for path in self._folder.glob("*.json"):
                with suppress(OSError):
                    stamps[path] = path.stat().st_mtime_ns
        for path in sorted(stamps, key=stamps.__getitem__, reverse=True):
            if not is_held(path.with_suffix(".lock")) and (record := _read(path)):
                yield record

    def _write_and_pause(self) -> None:
        self._hurry.clear()
        self._is_queued, start = False, time.thread_time()  # before the state is read, so that no `keep` is missed
        self._write(has_ended=False)
        if not self._closed.is_set():
            self._hurry.wait(max(_PAUSE_SECONDS, (time.thread_time() - start) / _BUSY_SHARE))

    def _write(self, has_ended: bool) -> None:
        try:
            self._write_record(self._latest, has_ended)
        except (OSError, TypeError, ValueError) as error:
            is_news, cause = self.failure is None, getattr(error, "strerror", None) or cause_of(error)
            self.failure = f"{printable(str(self._folder.parent.parent))} can't be written: {cause}."
            if is_news and not has_ended:
                self._on_failure(self.failure)
        try:
            self._write_arranged(self._arranged)
        except (OSError, TypeError, ValueError) as error:
            print(f"Your arrangement can't be saved: {error}.", file=sys.stderr)
            if has_ended:  # so that nobody is sent to a copy that is out of date
                self.arranged_path = None

    def _write_record(self, work: UnsavedWork | None, has_ended: bool) -> None:
        if not (work and is_unsaved(work.base, work.value)):
            if self._lock_file is not None:
                self._path.unlink(missing_ok=True)
            return
        if self._lock_file is None:
            for folder in (self._folder.parent.parent, self._folder.parent, self._folder):
                folder.mkdir(0o700, parents=True, exist_ok=True)
            self._lock_file = hold(self._path.with_suffix(".lock"))
        record = {"version": VERSION, "spec": self._real_path, "ended": has_ended, "when": work.when.isoformat()}
        record |= {"restorations": work.restorations, "data": data_fingerprints(work.value, self._original.parent)}
        with replacing(self._path, 0o600) as file:
            file.write(json.dumps(record | {"base": work.base, "value": work.value}).encode())
        # Records are ordered by this, so that finding the newest reads only one.
        os.utime(self._path, (work.when.timestamp(),) * 2)
        self.failure = None

    def _write_arranged(self, value: SpecDict | None) -> None:
        if value is None and self.arranged_path:
            self.arranged_path.unlink(missing_ok=True)
            self.arranged_path = None
        elif value is not None and value is not self._written_arranged:
            path = self.arranged_path = self.arranged_path or _claim_arranged_name(self._original)
            with replacing(path) as file:
                file.write(json.dumps(relocated(value, self._original.parent, path.parent), indent=2).encode() + b"\n")
            self._written_arranged = value


def save_copy(original: Path, tag: str, value: SpecDict, tables: InMemoryTables) -> Path | None:
    """Saves a spec under a new name: beside the original, or else in the home folder, or else in a temporary one."""
    folders: list[Callable[[], Path]] = [lambda: original.parent, Path.home, _temporary_folder]
    for folder in folders:
        with suppress(OSError, RuntimeError, InputError):
            path = free_name(folder() / original.name, tag, "json")
            save_spec(path, relocated(value, original.parent, path.parent), tables)
            return path
    return None


def _temporary_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="immviz-"))


def _claim_arranged_name(original: Path) -> Path:
    """A name that nothing had: beside the original, or else in a temporary folder."""
    while True:
        path = free_name(original, "arranged", "json")
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError:
            return _temporary_folder() / path.name
        return path


def _read(path: Path) -> UnsavedWork | None:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            return None
        match json.loads(path.read_bytes()):
            case {
                "version": version,
                "ended": bool(ended),
                "when": str(when),
                "base": dict(base),
                "value": dict(value),
                **rest,
            }:
                if version == VERSION and not depth_exceeds([base, value], MAX_DEPTH + 1):
                    work = UnsavedWork(base, value, not ended, datetime.fromisoformat(when).astimezone(), path)
                    match rest:
                        case {"restorations": int(restorations), "data": dict(fingerprints)}:
                            return replace(work, restorations=restorations, fingerprints=fingerprints)
                    return work
    except (OSError, ValueError, OverflowError, RecursionError):
        pass
    return None
