"""Unsaved work, kept where the next run can find it after a crash.

Each spec has a folder, and each run a record in it, beside a lock file that the run holds for as long as it lives.
"""

import hashlib
import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from immviz.editing.values import depth_exceeds, same
from immviz.problems import cause_of, printable
from immviz.spec.document import MAX_DEPTH
from immviz.spec.edits import SpecDict
from immviz.storage.atomic import replacing
from immviz.storage.locks import hold, is_held

VERSION = 1
_KEPT_RECORDS = 5
_PAUSE_SECONDS = 0.25
_MAX_BYTES = 256 << 20


@dataclass(frozen=True)
class Unsaved:
    """What an earlier run had not saved."""

    base: SpecDict
    """The file's value as that run last read it."""
    value: SpecDict
    crashed: bool
    when: datetime
    """Of the last change, in the local time zone."""
    _path: Path = field(repr=False)

    def discard(self) -> None:
        for path in (self._path, self._path.with_suffix(".lock"), *self._path.parent.glob(f".{self._path.name}.*")):
            with suppress(OSError):
                path.unlink()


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
    """This run's record of one spec."""

    def __init__(self, original: Path) -> None:
        self._original = os.path.normcase(os.path.realpath(original))
        self._folder = state_folder() / "recovery" / hashlib.sha256(os.fsencode(self._original)).hexdigest()[:24]
        self._path = self._folder / f"{os.urandom(8).hex()}.json"
        self._latest: Unsaved | None = None
        self._is_pending = self._has_warned = False
        self._lock_file: int | None = None
        self._writer: threading.Thread | None = None
        self._closing = threading.Event()
        self._state = threading.Lock()
        self._disk = threading.Lock()
        """Held while writing. `keep` never waits for it."""

    def keep(self, base: SpecDict, value: SpecDict) -> None:
        """Returns at once. Of several calls in quick succession, only the first and the last are written."""
        with self._state:
            if self._closing.is_set():
                return
            self._latest, self._is_pending = Unsaved(base, value, True, datetime.now().astimezone(), self._path), True
            if self._writer is None:
                self._writer = threading.Thread(target=self._write_pending, name="immviz-recovery")
                self._writer.start()

    def clear(self) -> None:
        """Nothing is unsaved any more."""
        with self._disk:
            with self._state:
                self._latest, self._is_pending = None, False
            self._store(None)

    def close(self, unsaved: bool) -> None:
        with self._state:
            if self._closing.is_set():
                return
            self._closing.set()
            self._is_pending, writer = False, self._writer
        if writer:
            writer.join()
        with self._disk:
            self._store(self._latest if unsaved else None, has_ended=True)
            if self._lock_file is None:
                return
            os.close(self._lock_file)
            self._lock_file = None
            with suppress(OSError):
                self._path.with_suffix(".lock").unlink()
        for record in [record for record in self._left_behind(include_own=True) if not record.crashed][_KEPT_RECORDS:]:
            record.discard()

    def found(self) -> Unsaved | None:
        """The newest record of a run that is over."""
        return next(self._left_behind(include_own=False), None)

    def _left_behind(self, include_own: bool) -> Iterator[Unsaved]:
        stamps = {}
        with suppress(OSError):
            for path in self._folder.iterdir():
                if path.suffix == ".json" and (include_own or path != self._path):
                    with suppress(OSError):
                        stamps[path] = path.stat().st_mtime_ns
        for path in sorted(stamps, key=stamps.__getitem__, reverse=True):
            if not is_held(path.with_suffix(".lock")) and (record := _read(path)):
                yield record

    def _write_pending(self) -> None:
        while True:
            with self._disk:
                with self._state:
                    if not self._is_pending:
                        self._writer = None
                        return
                    latest, self._is_pending = self._latest, False
                self._store(latest)
            self._closing.wait(_PAUSE_SECONDS)

    def _store(self, state: Unsaved | None, has_ended: bool = False) -> None:
        try:
            if state is not None and not same(state.base, state.value):
                self._write(state, has_ended)
            elif self._lock_file is not None:
                self._path.unlink(missing_ok=True)
        except (OSError, TypeError, ValueError) as error:
            if not self._has_warned:
                self._has_warned = True
                cause = (isinstance(error, OSError) and error.strerror) or cause_of(error)
                print(
                    f"warning: unsaved changes can't be kept in {printable(str(self._folder.parent))}: {cause}. "
                    "Save often, or set IMMVIZ_STATE_DIR to a folder that you can write to.",
                    file=sys.stderr,
                )

    def _write(self, state: Unsaved, has_ended: bool) -> None:
        if self._lock_file is None:
            for folder in (self._folder.parent.parent, self._folder.parent, self._folder):
                folder.mkdir(0o700, parents=True, exist_ok=True)
            self._lock_file = hold(self._path.with_suffix(".lock"))
        record = {"version": VERSION, "spec": self._original, "ended": has_ended, "when": state.when.isoformat()}
        with replacing(self._path, 0o600) as file:
            file.write(json.dumps(record | {"base": state.base, "value": state.value}).encode())
        # Records are ordered by this, so that finding the newest reads only one.
        os.utime(self._path, (state.when.timestamp(),) * 2)


def _read(path: Path) -> Unsaved | None:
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
            }:
                if version == VERSION and not depth_exceeds([base, value], MAX_DEPTH + 1):
                    return Unsaved(base, value, not ended, datetime.fromisoformat(when).astimezone(), path)
    except (OSError, ValueError, OverflowError, RecursionError):
        pass
    return None
