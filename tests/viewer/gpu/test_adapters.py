"""What differs on real GPUs: their branches, their limits, and threads that run at once."""

import subprocess
import sys

import numpy as np
import pytest
import wgpu
from test_large_batches import FOG, Fixed, cloud, differing, view, viewer

from adapters import posing_gpu, use_adapter
from immviz.plan.constants import TRANSPARENT_WORDS
from immviz_viewer.gpu.core.device import open_gpu, use_pipeline
from immviz_viewer.gpu.core.pipelines import Program
from immviz_viewer.gpu.raster.pipeline_set import Rasteriser
from immviz_viewer.hosts.offscreen import render
from support import draw, open_app, write_spec


def test_the_minimal_adapter_really_has_the_default_limits():
    gpu = posing_gpu("minimal")
    assert not gpu.device.features and gpu.max_texture == 8192
    with pytest.raises(wgpu.GPUValidationError):
        gpu.device.create_pipeline_layout(bind_group_layouts=[gpu.pipelines.layout(("read",) * 9)])


def test_hardware_draws_large_batches_in_slices_as_software_draws_them_whole(monkeypatch):
    spec = {"views": [view("xy", size=1), FOG]}
    wanted = viewer(cloud(20_000), **spec).orbit(30)
    use_adapter(monkeypatch, "minimal")
    sliced = viewer(cloud(20_000), Fixed(3), Rasteriser(large_batch=1), **spec)
    first, *_, last = (sliced.orbit(30) for _ in range(5))
    assert sliced.renderer.gpu is posing_gpu("minimal") and differing(first, wanted) > 0.01
    assert differing(last, wanted) == 0


def test_with_only_min_and_max_in_64_bits_the_picture_is_the_same_and_smoother(monkeypatch):
    spec = write_spec(cloud(2000), views=[view("xy", size=1), FOG])
    plain, smooth = draw(spec), render(open_app(spec), (160, 120)).astype(int)
    use_adapter(monkeypatch, "apple")
    assert differing(draw(spec), plain) == 0
    assert 0 < np.abs(render(open_app(spec), (160, 120)) - smooth).mean() < 2  # from nine samples, and not five


# Every thread has looked, and found room, before any adds: the worst that a GPU's threads can do to one pixel.
PILE = """
#include "blocks"
#include "raster/{sums}.wgsl"
@compute @workgroup_size(64)
fn pile() {{ add_to(0u, vec4u({weight}u, {weight}u / 2u, 0u, {weight}u), 40000u); }}
"""


@pytest.mark.parametrize("weight", [740_000, 360], ids=["near", "far"])
@pytest.mark.parametrize("sums", ["sums32", "sums64"])
def test_threads_that_all_find_room_in_one_pixel_do_not_wrap_its_sums(tmp_path, sums, weight):
    (path := tmp_path / "pile.wgsl").write_text(PILE.format(sums=sums, weight=weight))
    gpu, layout = open_gpu(), (None, None, "write")
    buffer, encoder = gpu.buffer(4 * TRANSPARENT_WORDS, "STORAGE|COPY_SRC"), gpu.device.create_command_encoder()
    compute = encoder.begin_compute_pass()
    pipeline = gpu.pipelines.compute(Program((str(path),), (layout,)), "pile")
    use_pipeline(compute, pipeline, gpu.bind(layout, [buffer])).dispatch_workgroups(8192)
    compute.end()
    gpu.queue.submit([encoder.finish()])
    found = np.frombuffer(gpu.queue.read_buffer(buffer), np.uint32)[:4].tolist()
    count = found[3] // weight
    assert found == [count * each for each in (weight, weight // 2, 0, weight)]
    assert count * max(weight, 40000) == pytest.approx(2**31, rel=0.05)


def test_immviz_shares_a_wgpu_instance_that_another_library_made():
    script = """
import wgpu
wgpu.gpu.request_adapter_sync().request_device_sync()
from immviz_viewer.gpu.core.device import _adapters, open_gpu
open_gpu().wait()
wgpu.gpu.request_adapter_sync().request_device_sync()
print([adapter.info["backend_type"] for adapter in _adapters()])
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert result.returncode == 0 and "Vulkan" in result.stdout and "GL" not in result.stdout, result.stderr
