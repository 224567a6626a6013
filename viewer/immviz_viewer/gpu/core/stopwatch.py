"""Times frames on the GPU, without waiting for it."""

from dataclasses import dataclass

import numpy as np

from immviz_viewer.gpu.core.device import Gpu, Handle


@dataclass(frozen=True)
class Stamps:
    """What passes are given to write their times with: the frame's start, and the ends of its three parts."""

    start: Handle = None
    known: Handle = None
    sliced: Handle = None
    end: Handle = None


NO_STAMPS = Stamps()


@dataclass(frozen=True)
class Lap:
    """In milliseconds."""

    marks: float
    slices: float
    rest: float


class Stopwatch:
    def __init__(self, gpu: Gpu) -> None:
        self._queries = gpu.device.create_query_set(type="timestamp", count=4)
        self._resolved, self._readable = gpu.buffer(32, "QUERY_RESOLVE|COPY_SRC"), gpu.buffer(32, "MAP_READ")
        self._milliseconds = gpu.timestamp_nanoseconds / 1e6
        ends = ("beginning", "end", "end", "end")
        self.stamps = Stamps(
            *({"query_set": self._queries, f"{end}_of_pass_write_index": index} for index, end in enumerate(ends))
        )
        self._pending: tuple[Handle, float] | None = None
        self.failures = 0
        """How many frames in a row have had times that make no sense."""

    def request(self, encoder: Handle) -> None:
        encoder.resolve_query_set(self._queries, 0, 4, self._resolved, 0)
        encoder.copy_buffer_to_buffer(self._resolved, 0, self._readable, 0, 32)

    def start(self, marks: float) -> None:
        """Once the request is submitted, for a frame whose slices held this many marks."""
        self._pending = (self._readable.map_async("READ_NOSYNC"), marks)

    def collect(self) -> Lap | None:
        if self._pending is None:
            return None
        (mapping, marks), self._pending = self._pending, None
        mapping.sync_wait()
        times = np.frombuffer(self._readable.read_mapped(), np.int64)
        self._readable.unmap()
        before, slices, after = (np.diff(times) * self._milliseconds).tolist()
        # A GPU's clock may jump as it changes its power state, and some versions of Metal leave times at 0.
        is_sound = times.all() and min(before, after) >= 0 and slices > 0 and before + slices + after < 60_000
        self.failures = 0 if is_sound else self.failures + 1
        return Lap(marks, slices, before + after) if is_sound else None
