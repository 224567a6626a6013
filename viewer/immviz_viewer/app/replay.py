"""Records the user's edits as they are made, and plays them back."""

import time
from collections.abc import Sequence
from pathlib import Path

from immviz.editing.merge import differences
from immviz.problems import InputError
from immviz.spec.edits import Edit
from immviz.storage.recording import Recorder, Recording
from immviz_viewer.app.application import App


def record(app: App, path: Path) -> None:
    recorder, start = Recorder(path, app.document.value), time.perf_counter()

    def write(edits: Sequence[Edit], ends_gesture: bool) -> None:
        try:
            recorder.add(time.perf_counter() - start, edits, ends_gesture)
        except InputError as error:
            app.notices.say(str(error))

    app.document.history.listeners.append(write)
    app.at_close.append(recorder.close)


def play(app: App, recording: Recording) -> None:
    """Replays a recording as the app's frames go by. It waits for compiling, so that no edit is missed."""
    entries, elapsed = recording.entries[::-1], 0.0

    def step(seconds: float) -> bool:
        nonlocal elapsed
        elapsed += seconds
        while entries and entries[-1].seconds <= elapsed and not app.live.is_stale:
            entry = entries.pop()
            if not app.document.replay(entry.edits, entry.ends_gesture):
                entries.clear()
        return bool(entries)

    app.document.replay(differences(app.document.value, recording.start), ends_gesture=True)
    app.each_frame.append(step)
