"""A session as JSON Lines: a header with the spec that it started from, then a line for each batch of edits."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from immviz.editing.values import depth_exceeds
from immviz.editing.wire import edit_from_json, edit_to_json
from immviz.problems import InputError, Problem, quoted, refuse, under
from immviz.spec.document import MAX_DEPTH, TOO_DEEP, refuse_at
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.load import read_limited
from immviz.storage.atomic import replacing, unwritable

FORMAT = "immviz-recording"
VERSION = 1
MAX_BYTES = 256 << 20
_MAX_SECONDS = 1e9


@dataclass(frozen=True)
class Entry:
    seconds: float
    """Since the recording began."""
    edits: tuple[Edit, ...]
    ends_gesture: bool


@dataclass(frozen=True)
class Recording:
    start: SpecDict
    entries: list[Entry]
    warnings: list[Problem]

    @property
    def duration(self) -> float:
        return self.entries[-1].seconds if self.entries else 0.0


def _line(value: SpecDict) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


class Recorder:
    def __init__(self, path: Path, start: SpecDict) -> None:
        self.path = path
        header = _line({"format": FORMAT, "version": VERSION, "start": start})
        self._size, self._seconds = len(header), 0.0
        try:
            with replacing(path, check=self._check_replaceable) as file:
                file.write(header)
            self._file = path.open("ab")
        except OSError as error:
            raise unwritable(path, error) from None

    def _check_replaceable(self) -> None:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            beginning = b"".join(file.read(100).split())
            if beginning and not beginning.startswith(f'{{"format":"{FORMAT}"'.encode()):
                raise refuse_at(self.path, (1, 1), "exists, and is not a recording. Choose another name.")

    def add(self, seconds: float, edits: Sequence[Edit], ends_gesture: bool) -> None:
        """Appends a line. After an error, the recording ends with what it has, and further edits are ignored."""
        if self._file.closed:
            return
        self._seconds = max(self._seconds, round(seconds, 6))
        line = _line({"seconds": self._seconds, "edits": [*map(edit_to_json, edits)], "endsGesture": ends_gesture})
        self._size += len(line)
        if self._size > MAX_BYTES:
            self.close()
            raise refuse_at(self.path, (1, 1), f"has reached {MAX_BYTES >> 20} MB, and ends here. Start another.")
        try:
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            self.close()
            raise unwritable(self.path, error) from None

    def close(self) -> None:
        if not self._file.closed:
            with suppress(OSError), self._file:
                os.fsync(self._file.fileno())


def read_recording(path: Path) -> Recording:
    """Reads a recording, and tries each edit on its spec, so that playing them can't fail."""
    raw = read_limited(path, MAX_BYTES, "the limit for a recording. Cut off its end.")
    lines, number = raw.split(b"\n"), 1
    entries: list[Entry] = []
    warnings = []
    try:
        spec = start = _start(lines[0])
        for number, line in enumerate(lines[1:], 2):
            if not line.strip():
                continue
            try:
                value = _parsed(line)
            except InputError:
                if number < len(lines):
                    raise
                message = "the last line is cut off, as after a crash, and is left out."
                warnings.append(Problem(message, severity="warning", file=str(path), line=number))
                break
            entries.append(_entry(value, entries[-1].seconds if entries else 0.0))
            spec = _applied(spec, entries[-1])
    except InputError as error:
        raise refuse_at(path, (number, 1), error.problems[0].text) from None
    return Recording(start, entries, warnings)


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        cause = f": {error.msg.removesuffix(' at')}" if isinstance(error, json.JSONDecodeError) else ""
        raise refuse(f"not valid JSON{cause}. Mend this line, or remove it.") from None


def _start(line: bytes) -> SpecDict:
    header = None
    with suppress(InputError):
        header = _parsed(line)
    if not (isinstance(header, dict) and header.get("format") == FORMAT):
        raise refuse("this is not an immviz recording, or its first line is damaged. Check the path.")
    if type(version := header.get("version")) is not int or version != VERSION:
        raise refuse(f"this immviz reads version {VERSION}, not {quoted(version)}. Upgrade immviz.", "version")
    if not isinstance(start := header.get("start"), dict):
        message = f"expected the spec that the recording starts from, not {quoted(start)}. Record it again."
        raise refuse(message, "start")
    if depth_exceeds(start, MAX_DEPTH):
        raise refuse(TOO_DEEP, "start")
    return start


def _entry(value: Any, earliest: float) -> Entry:
    if not (isinstance(value, dict) and value.keys() == {"seconds", "edits", "endsGesture"}):
        raise refuse('expected a mapping of just "seconds", "edits" and "endsGesture". Mend this line, or remove it.')
    seconds, ends_gesture = value["seconds"], value["endsGesture"]
    if type(seconds) not in (int, float) or not earliest <= seconds <= _MAX_SECONDS:
        message = f"expected a time from {earliest:g} on, not {quoted(seconds)}. Keep the lines in order of time."
        raise refuse(message, "seconds")
    if not isinstance(ends_gesture, bool):
        raise refuse(f"expected true or false, not {quoted(ends_gesture)}.", "endsGesture")
    if not isinstance(value["edits"], list):
        raise refuse(f"expected a list, not {quoted(value['edits'])}.", "edits")
    edits = []
    for index, edit in enumerate(value["edits"]):
        with under("edits", index):
            edits.append(edit_from_json(edit))
    return Entry(float(seconds), tuple(edits), ends_gesture)


def _applied(spec: SpecDict, entry: Entry) -> SpecDict:
    try:
        return edited(spec, entry.edits)
    except InputError as error:
        raise refuse(f"{error.problems[0].text} Restore the lines before this one, or remove it.") from None
