"""Records a person's edits as they are made, and plays them back."""

import time
from collections.abc import Sequence
from pathlib import Path

from immviz.editing.merging import differences
from immviz.problems import InputError
from immviz.spec.edits import Edit
from immviz.storage.recording import Recorder, Recording
from immviz_viewer.app.application import App
from immviz_viewer.app.workspace import Workspace


def record(show: App, path: Path) -> None:
    workspace, start = show.workspace, time.monotonic()
    recorder = Recorder(path, workspace.value)

    def hear(edits: Sequence[Edit], ends_gesture: bool) -> None:
        try:
            recorder.add(time.monotonic() - start, edits, ends_gesture)
        except InputError as error:
            workspace.say(str(error))

    workspace.history.listeners.append(hear)
    show.at_close.append(recorder.close)


class Player:
    """One of a Show's `each_frame`. It waits for any edit that needs compiling, so that none is missed."""

    def __init__(self, workspace: Workspace, recording: Recording) -> None:
        self._workspace, self._entries = workspace, recording.entries[::-1]
        self._seconds = 0.0
        workspace.follow(differences(workspace.value, recording.start), ends_gesture=True)

    def __call__(self, seconds: float) -> bool:
        self._seconds += seconds
        while self._entries and self._entries[-1].seconds <= self._seconds and not self._workspace.is_stale:
            entry = self._entries.pop()
            if not self._workspace.follow(entry.edits, entry.ends_gesture):
                self._entries = []
        return bool(self._entries)
