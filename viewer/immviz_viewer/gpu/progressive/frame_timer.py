"""Times frames with the GPU's timestamp queries, without waiting for it."""

from dataclasses import dataclass

import numpy as np

from immviz_viewer.gpu.core.device import Gpu, Handle
from immviz_viewer.gpu.core.waiting import wait_for


@dataclass(frozen=True)
class Timestamps:
    """The `timestamp_writes` for the passes that start and end a frame, and its slices."""

    start: Handle = None
    slices_start: Handle = None
    slices_end: Handle = None
    end: Handle = None


NO_TIMESTAMPS = Timestamps()


@dataclass(frozen=True)
class FrameTimes:
    """How many marks a frame's slices held, and the milliseconds that they and the rest of the frame took."""

    marks: float
    slices: float
    rest: float


class FrameTimer:
    def __init__(self, gpu: Gpu) -> None:
        self._queries = gpu.device.create_query_set(type="timestamp", count=4)
        self._resolved, self._readable = gpu.buffer(32, "QUERY_RESOLVE|COPY_SRC"), gpu.buffer(32, "MAP_READ")
        self._milliseconds = gpu.timestamp_nanoseconds / 1e6
        ends = ("beginning", "end", "end", "end")
        self.timestamps = Timestamps(
            *({"query_set": self._queries, f"{end}_of_pass_write_index": index} for index, end in enumerate(ends))
        )
        self._pending: tuple[Handle, float] | None = None
        self.failures = 0
        """How many frames in a row have had times that make no sense."""

    def request(self, encoder: Handle) -> None:
        encoder.resolve_query_set(self._queries, 0, 4, self._resolved, 0)
        encoder.copy_buffer_to_buffer(self._resolved, 0, self._readable, 0, 32)

    def start(self, marks: float) -> None:
        """Starts reading a submitted request back. `marks` is how many the frame's slices held."""
        self._pending = (self._readable.map_async("READ_NOSYNC"), marks)

    def collect(self) -> FrameTimes | None:
        if self._pending is None:
            return None
        (mapping, marks), self._pending = self._pending, None
        wait_for(mapping)
        times = np.frombuffer(self._readable.read_mapped(), np.int64)
        self._readable.unmap()
        before, slices, after = (np.diff(times) * self._milliseconds).tolist()
        # A GPU's clock may jump as it changes its power state, and some versions of Metal leave times at 0.
        is_sound = times.all() and min(before, after) >= 0 and slices > 0 and before + slices + after < 60_000
        self.failures = 0 if is_sound else self.failures + 1
        return FrameTimes(marks, slices, before + after) if is_sound else None
