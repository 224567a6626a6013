"""Waits for the GPU, with a way out if it never answers."""

import time
from typing import Any

from immviz.faults import DeviceLostError

STALL_SECONDS = 120.0
"""How long a wait may last while the process is idle. A software driver that is working keeps it busy."""
_IDLE_SHARE = 0.02


def wait_for(promise: Any) -> None:
    """Waits for one of wgpu's promises. Unlike its own wait, this heeds Ctrl-C on Windows, and gives up at last."""
    idle, pause = 0.0, min(0.25, STALL_SECONDS)
    while True:
        start = time.process_time()
        if promise._thread_event.wait(pause):
            promise.sync_wait()
            return
        idle = idle + pause if time.process_time() - start < _IDLE_SHARE * pause else 0.0
        if idle >= STALL_SECONDS:
            raise DeviceLostError
