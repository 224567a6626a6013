"""What a stereo frame costs on the CPU. Needs a runtime: `scripts/with-monado python benchmarks/headset.py`."""

import json
import statistics
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from wgpu.backends.wgpu_native._api import libf as wgpu_calls
from xr import raw_functions

from common import median_ms, verdict
from immviz_viewer.app.application import App
from immviz_viewer.app.compile_service import OpenedScene
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.hosts.headset.bridge import Bridge
from immviz_viewer.hosts.headset.loop import Headset, Options
from immviz_viewer.hosts.headset.runtime import Runtime

EYE = (2064, 2208)


class Excluded:
    """Adds up the CPU time of calls that are the runtime's or the driver's work."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def wrap(self, owner: Any, name: str) -> None:
        call: Callable[..., Any] = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            start = time.thread_time()
            result = call(*arguments)
            self.seconds += time.thread_time() - start
            return result

        setattr(owner, name, timed)


def open_headset(rows: int, cleanup: ExitStack) -> Headset:
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    pl.DataFrame(np.random.default_rng(0).random((rows, 4), np.float32), list("xyzc")).write_parquet(
        folder / "t.parquet"
    )
    encoding = {"x": "x", "y": "y", "z": "z", "color": "c", "size": {"value": 0.002}}
    (folder / "spec.json").write_text(json.dumps({"data": "t.parquet", "encoding": encoding}))
    runtime = Runtime()
    cleanup.callback(runtime.close)
    headset = Headset(App(OpenedScene(folder / "spec.json")), runtime, Options(resolution_scale=0.25), cleanup)
    while headset.frames < 10:
        headset.step()
    return headset


def python_ms(rows: int) -> float:
    """The drawing thread's CPU time, less that spent inside the runtime, OpenGL's upload and wgpu's submission."""
    with ExitStack() as cleanup:
        headset, excluded, times = open_headset(rows, cleanup), Excluded(), []
        for name in [name for name in vars(raw_functions) if name.startswith("xr")]:
            cleanup.callback(setattr, raw_functions, name, getattr(raw_functions, name))
            excluded.wrap(raw_functions, name)
        excluded.wrap(headset.opengl, "upload")
        for name in ("wgpuCommandEncoderFinish", "wgpuQueueSubmit", "wgpuQueueWriteBuffer"):
            cleanup.callback(setattr, wgpu_calls, name, getattr(wgpu_calls, name))
            excluded.wrap(wgpu_calls, name)
        for _ in range(60):
            start, excluded.seconds = time.thread_time(), 0.0
            headset.step()
            total = time.thread_time() - start
            times.append((1000 * total, 1000 * (total - excluded.seconds)))
        total, own = np.median(times, axis=0)
        print(f"{rows:,} rows: {total:.2f} ms on the drawing thread in all")
        return float(own)


def bridge_costs() -> tuple[float, float, int]:
    """Milliseconds for the bridge and for plain copies, and the most bytes that Python held for a frame."""
    with ExitStack() as cleanup:
        headset, gpu = open_headset(1, cleanup), open_gpu()
        bridge = Bridge(gpu, headset.opengl, headset.session.handle, EYE)

        def carry() -> None:
            encoder = gpu.device.create_command_encoder()
            bridge.request(encoder)
            gpu.queue.submit([encoder.finish()])
            bridge.drawn(headset.session.views)
            bridge.deliver()
            headset.opengl.finish()

        # Three images an eye, as in a swapchain, so that neither side gains from a warm cache.
        eyes = [[np.ones((EYE[1], EYE[0], 4), np.uint8) for _ in range(6)] for _ in range(2)]

        def copy_out_and_in() -> None:
            for arrays in eyes:
                arrays[1:3], arrays[3:] = arrays[2:0:-1], arrays[4:] + arrays[3:4]
                np.copyto(arrays[1], arrays[0])
                np.copyto(arrays[3], arrays[1])

        pairs = [(median_ms(carry, 15, 4), median_ms(copy_out_and_in, 15, 4)) for _ in range(3)]
        tracemalloc.start()
        median_ms(carry, 5)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs), peak


def main() -> int:
    met = [verdict(f"Python's time for {rows:,} rows", python_ms(rows), " ms", at_most=2) for rows in (1000, 1_000_000)]
    bridge, plain, peak = bridge_costs()
    print(f"at {EYE[0]}x{EYE[1]} an eye: bridge {bridge:.1f} ms, plain copies {plain:.1f} ms, {peak:,} bytes held")
    met.append(verdict("the bridge over plain copies", bridge / plain, "×", at_most=2))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
