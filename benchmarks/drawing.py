"""Frame time at 1280×720 beside VTK, vispy and pygfx: for uniform points 3 px wide, or with --step for a 1 px line.

Each library runs in its own process, with the same points and the same camera. Each frame turns the camera, draws
every row and reads the pixels back. The libraries take turns, so that a slow spell of the machine hits them all.
immviz also draws axes and labels; the others draw the points alone.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from common import median_ms, verdict

SIZE = (1280, 720)
FOV = 30
DISTANCE = 3.6
PITCH = 20
_SECONDS = 4
Frame = Callable[[float], Any]
"""Takes a yaw in degrees, and returns pixels in which the points are green."""


def immviz_frames(points: Any, as_line: bool) -> Frame:
    import polars as pl

    from immviz.compile.pipeline import open_scene
    from immviz_viewer.gpu.core.device import open_gpu
    from immviz_viewer.gpu.core.readback import Readback
    from immviz_viewer.gpu.core.render_target import RenderTarget
    from immviz_viewer.gpu.renderer import Renderer
    from immviz_viewer.input.orbit import OrbitCamera

    with tempfile.TemporaryDirectory() as folder:
        pl.DataFrame(points, ["x", "y", "z"]).write_parquet(Path(folder, "points.parquet"))
        encoding = {"x": "x", "y": "y", "z": "z", "size": {"value": 1 if as_line else 3}, "color": {"value": "#00ff00"}}
        view = {
            "frame": {"position": [0, 0, 0]},
            "geometry": {"type": "line" if as_line else "point", "sizeUnit": "px"},
            "encoding": encoding,
        }
        Path(folder, "spec.json").write_text(json.dumps({"data": "points.parquet", **view}))
        scene = open_scene(Path(folder, "spec.json"))
        renderer = Renderer(open_gpu(), scene.plan, scene.store)
    picture = RenderTarget(renderer.gpu, SIZE)
    readback = Readback(renderer.gpu, picture)

    def frame(yaw: float) -> Any:
        camera = OrbitCamera(np.zeros(3), DISTANCE, -PITCH, yaw, FOV)
        renderer.draw(camera.head(SIZE), [(camera.eye(SIZE), picture)])
        return readback.fetch()

    return frame


def vispy_frames(points: Any, as_line: bool) -> Frame:
    from vispy import scene

    canvas = scene.SceneCanvas(size=SIZE, show=True, app="glfw")
    view = canvas.central_widget.add_view()
    if as_line:
        scene.visuals.Line(points, (0, 1, 0), width=1, method="gl", parent=view.scene).set_gl_state(depth_test=True)
    else:
        markers = scene.visuals.Markers(parent=view.scene, antialias=0)
        markers.set_data(points, size=3, edge_width=0, face_color=(0, 1, 0))
    view.camera = scene.TurntableCamera(fov=FOV, elevation=PITCH, distance=DISTANCE, center=(0, 0, 0))

    def frame(yaw: float) -> Any:
        view.camera.azimuth = yaw
        return canvas.render()

    return frame


def pygfx_frames(points: Any, as_line: bool) -> Frame:
    import pygfx
    from rendercanvas.offscreen import RenderCanvas

    canvas = RenderCanvas(size=SIZE, pixel_ratio=1)
    renderer = pygfx.WgpuRenderer(canvas, pixel_ratio=1, ppaa="none")
    world = pygfx.Scene()
    geometry = pygfx.Geometry(positions=points)
    if as_line:
        world.add(pygfx.Line(geometry, pygfx.LineThinMaterial(color="#0f0")))
    else:
        world.add(pygfx.Points(geometry, pygfx.PointsMaterial(size=3, color="#0f0", aa=False)))
    # pygfx applies the field of view to the mean of the picture's sides.
    widening = (SIZE[0] + SIZE[1]) / 2 / SIZE[1]
    camera = pygfx.PerspectiveCamera(
        np.degrees(2 * np.arctan(np.tan(np.radians(FOV / 2)) * widening)), SIZE[0] / SIZE[1]
    )
    canvas.request_draw(lambda: renderer.render(world, camera))

    def frame(yaw: float) -> Any:
        camera.local.position = _eye_at(yaw)
        camera.look_at((0, 0, 0))
        return np.asarray(canvas.draw())

    return frame


def vtk_frames(points: Any, as_line: bool) -> Frame:
    import vtkmodules.vtkRenderingOpenGL2 as opengl
    from vtkmodules import vtkCommonCore as core
    from vtkmodules import vtkCommonDataModel as model
    from vtkmodules import vtkRenderingCore as rendering
    from vtkmodules.util import numpy_support

    vertices, shape = core.vtkPoints(), model.vtkPolyData()
    vertices.SetData(numpy_support.numpy_to_vtk(points, deep=True))
    shape.SetPoints(vertices)
    mapper, actor = rendering.vtkPolyDataMapper(), rendering.vtkActor()
    if as_line:
        line = model.vtkCellArray()
        line.SetData(*(numpy_support.numpy_to_vtkIdTypeArray(ids, deep=True) for ids in _one_cell(len(points))))
        shape.SetLines(line)
    else:
        mapper = rendering.vtkPointGaussianMapper()
        mapper.SetScaleFactor(0)  # plain GL points, which are its quickest
        mapper.EmissiveOff()
    mapper.SetInputData(shape)
    actor.SetMapper(mapper)
    actor.GetProperty().SetColor(0, 1, 0)
    actor.GetProperty().SetPointSize(3)
    actor.GetProperty().LightingOff()
    renderer, pixels = rendering.vtkRenderer(), core.vtkUnsignedCharArray()
    window = opengl.vtkEGLRenderWindow() if sys.platform == "linux" else rendering.vtkRenderWindow()
    renderer.AddActor(actor)
    window.AddRenderer(renderer)
    window.SetSize(*SIZE)
    window.SetMultiSamples(0)
    window.OffScreenRenderingOn()
    camera = renderer.GetActiveCamera()
    camera.SetViewAngle(FOV)
    camera.SetClippingRange(0.1, 10)

    def frame(yaw: float) -> Any:
        camera.SetPosition(*_eye_at(yaw))
        window.Render()
        window.GetRGBACharPixelData(0, 0, SIZE[0] - 1, SIZE[1] - 1, 1, pixels, 0)
        return numpy_support.vtk_to_numpy(pixels).reshape(SIZE[1], SIZE[0], 4)

    return frame


def _one_cell(count: int) -> tuple[Any, Any]:
    """The offsets and the connectivity of one cell through so many points."""
    return np.array([0, count], np.int64), np.arange(count, dtype=np.int64)


def _eye_at(yaw: float) -> Any:
    turn, tilt = np.radians([yaw, PITCH])
    return DISTANCE * np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])


LIBRARIES = {"immviz": immviz_frames, "vtk": vtk_frames, "vispy": vispy_frames, "pygfx": pygfx_frames}


def measure(library: str, rows: int, frames: int, step: float) -> dict[str, float]:
    points = np.random.default_rng(0).random((rows, 3)) - 0.5
    if step:  # a random walk, folded into the cube
        points = np.abs(np.cumsum(points * 2 * step, axis=0) % 2 - 1) - 0.5
    frame = LIBRARIES[library](points.astype(np.float32), bool(step))
    pixels = frame(32).astype(int)
    yaws = iter(np.arange(32, 1000, 1.5))
    coverage = (pixels[..., 1] - pixels[..., 0] > 100).mean()
    # A quick library gets more frames, as the system takes a second to spread a new process's threads over its cores.
    frames = max(frames, min(int(_SECONDS * 1000 / median_ms(lambda: frame(next(yaws)), 1)), 300))
    return {"ms": median_ms(lambda: frame(next(yaws)), frames), "coverage": float(coverage)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--step", type=float, default=0, help="a segment's length, as a share of the cube")
    parser.add_argument("--frames", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--libraries", nargs="+", choices=LIBRARIES, default=list(LIBRARIES))
    parser.add_argument("--one", choices=LIBRARIES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(json.dumps(measure(options.one, options.rows, options.frames, options.step)))
        return 0
    runs: dict[str, list[dict[str, float]]] = {library: [] for library in options.libraries}
    for library in options.libraries * options.rounds:
        command = [sys.executable, __file__, *sys.argv[1:], "--one", library]
        runs[library].append(json.loads(subprocess.check_output(command).splitlines()[-1]))
    times = {library: statistics.median(run["ms"] for run in results) for library, results in runs.items()}
    for library, results in runs.items():
        print(f"{library:8}{times[library]:8.1f} ms a frame, covering {results[0]['coverage']:.1%} of the picture")
    own = times.pop("immviz", None)
    if not (own and times):
        return 0
    target = 4 if options.step else 25 if options.rows >= 10_000_000 else 7
    return 0 if verdict("immviz's frame rate over the fastest peer's", min(times.values()) / own, "×", target) else 1


if __name__ == "__main__":
    sys.exit(main())
