"""Renders a scene to a picture or a movie, for `Scene.render` and `immviz render` alike."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from immviz import viewer
from immviz.problems import refuse

if TYPE_CHECKING:
    from immviz.api.encoders import Pixels

MAX_SIDE = 16_384
_MAX_SECONDS = 3600
_USUAL_FPS = {".gif": 25, ".mp4": 30}
_MAX_FPS = {".gif": 50, ".mp4": 240}  # browsers slow down a GIF whose frames are any shorter
_LOG_SECONDS = 5.0


def check_size(size: tuple[int, int]) -> None:
    is_pair = isinstance(size, tuple | list) and len(size) == 2
    if not (is_pair and all(isinstance(side, Integral) and 16 <= side <= MAX_SIDE for side in size)):
        raise refuse(f"give a width and a height, each a whole number from 16 to {MAX_SIDE}, not {size!r}.", "size")


@dataclass(frozen=True)
class RenderRequest:
    """What to render. Making one checks it, so that nothing is read in vain. An error's path is the option at fault."""

    output: Path | None
    size: tuple[int, int]
    stereo: bool = False
    orbit: bool = False
    seconds: float | None = None
    fps: float | None = None
    replay: Path | None = None

    def __post_init__(self) -> None:
        check_size(self.size)
        if self.kind not in (".png", *_USUAL_FPS):
            raise refuse("the name must end in .png, .gif or .mp4.", "path")
        for name, limit in (("orbit", 1), ("seconds", _MAX_SECONDS), ("fps", _MAX_FPS.get(self.kind, 0))):
            if (value := getattr(self, name)) is None or value is False:
                continue
            if self.kind == ".png":
                raise refuse("is for a movie. Write to a .gif or an .mp4.", name)
            if not 0 < value <= limit:
                raise refuse(f"must be more than 0 and at most {limit}, not {value:g}.", name)
        if self.kind == ".mp4":
            from immviz.api.encoders import find_ffmpeg

            find_ffmpeg()

    @property
    def kind(self) -> str:
        return self.output.suffix.lower() if self.output else ".png"


def render(app: "viewer.App", job: RenderRequest) -> "Pixels | None":
    """Renders the app's scene to the job's file, or returns the picture if it has none."""
    from immviz.api.encoders import write_movie

    movies, size = viewer.movies(), (int(job.size[0]), int(job.size[1]))
    recording = viewer.recording(job.replay) if job.replay else None
    if job.output and job.kind != ".png":
        fps = job.fps or _USUAL_FPS[job.kind]
        movie = movies.Movie(app, fps, job.seconds, job.orbit, recording)
        write_movie(job.output, _counted(movie.frames(size, job.stereo), movie.length), fps)
        return None
    if recording:
        movies.skip_to_end(app, recording)
    movies.advance(app, 0)
    pixels: Pixels = viewer.offscreen().render(app, size, job.stereo)
    if job.output is None:
        return pixels[..., :3].copy()
    viewer.offscreen().save_png(pixels, job.output)
    return None


def _counted(frames: Iterable["Pixels"], total: int) -> Iterator["Pixels"]:
    """Passes the frames on, and reports progress: on one line in a terminal or a notebook, or now and then in a log."""
    rewrites = sys.stderr.isatty() or "ipykernel" in sys.modules
    start = said = time.perf_counter()
    try:
        for done, frame in enumerate(frames, 1):
            yield frame
            is_due = (now := time.perf_counter()) > said + (0.2 if rewrites else _LOG_SECONDS)
            if is_due or (done == total and said > start):
                line, said = f"Frame {done:,} of {total:,}, {(now - start) / done * (total - done):.0f} s to go", now
                print(f"\r{line:50}" if rewrites else line, end="" if rewrites else "\n", file=sys.stderr, flush=True)
    finally:
        if rewrites and said > start:
            print(file=sys.stderr)
