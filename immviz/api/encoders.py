"""Encodes frames as a GIF or an MP4. Only a frame or two is ever in memory."""

import subprocess
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from immviz.problems import MachineError, missing_extra, printable
from immviz.storage.atomic import replacing, unwritable
from immviz.storage.pipes import noticing_broken_pipes

Pixels = NDArray[np.uint8]

_EXACT_COLOURS = 32
_SAMPLED_PIXELS = 40_000
_MAX_COUNTED_COLOURS = 200_000


def write_movie(path: Path, frames: Iterator[Pixels], fps: float) -> None:
    """Writes RGBA frames as a movie. The file appears only once it is whole."""
    try:
        with replacing(path) as file:
            (_write_gif if path.suffix.lower() == ".gif" else _write_mp4)(file, frames, fps)
    except OSError as error:
        raise unwritable(path, error) from None


def find_ffmpeg() -> str:
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except ImportError:
        raise missing_extra("Writing an MP4", "video") from None
    except RuntimeError:
        raise MachineError("no ffmpeg was found. Install it, or set IMAGEIO_FFMPEG_EXE to its path.") from None


def _write_mp4(file: BinaryIO, frames: Iterator[Pixels], fps: float) -> None:
    first = next(frames)
    height, width = first.shape[:2]
    # Players need 4:2:0, whose sides are even, so an odd side repeats its last pixels.
    padding = ((0, height % 2), (0, width % 2), (0, 0))
    source = f"-f rawvideo -pix_fmt rgba -s {width + width % 2}x{height + height % 2} -r {fps} -i pipe:0"
    colours = "-vf scale=out_color_matrix=bt709 -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1"
    target = f"{colours} -c:v libx264 -crf 17 -pix_fmt yuv420p -movflags +faststart -f mp4"
    command = [find_ffmpeg(), "-y", "-loglevel", "error", *source.split(), *target.split(), f"file:{file.name}"]
    with tempfile.TemporaryFile() as log:
        try:
            encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        except OSError as error:
            raise MachineError(f"{command[0]} can't be run: {error.strerror}. Install ffmpeg again.") from None
        assert encoder.stdin
        try:
            with suppress(BrokenPipeError), noticing_broken_pipes(), encoder.stdin:  # its log says why
                for frame in chain([first], frames):
                    encoder.stdin.write(np.pad(frame, padding, "edge").tobytes())
        except BaseException:
            encoder.kill()
            raise
        finally:
            encoder.wait()
        if encoder.returncode:
            log.seek(0)
            cause = printable(log.read(300).decode(errors="replace").strip().split("\n")[0])
            raise MachineError(f"ffmpeg failed ({cause}). Check the free space, or try a smaller size or a GIF.")


def _write_gif(file: BinaryIO, frames: Iterator[Pixels], fps: float) -> None:
    """Writes a GIF. Its palette is chosen from all the frames, so they wait in a temporary file."""
    from PIL import GifImagePlugin, Image

    counts, lengths = Counter[int](), list[int]()
    with tempfile.TemporaryFile() as spool:
        for frame in frames:
            colours = np.ascontiguousarray(frame).view("<u4")[..., 0] & 0xFFFFFF
            sample = np.random.default_rng(len(lengths)).choice(colours.ravel(), _SAMPLED_PIXELS)
            counts.update(dict(zip(*(part.tolist() for part in np.unique(sample, return_counts=True)), strict=True)))
            if len(counts) > 2 * _MAX_COUNTED_COLOURS:
                counts = Counter(dict(counts.most_common(_MAX_COUNTED_COLOURS)))
            lengths.append(spool.write(zlib.compress(colours.tobytes(), 1)))
        palette, before = _Palette(counts), None
        spool.seek(0)
        for number, length in enumerate(lengths):
            indices = palette.indices(np.frombuffer(zlib.decompress(spool.read(length)), "<u4").reshape(colours.shape))
            image = Image.fromarray(indices)
            image.putpalette(palette.colours.tobytes())
            if before is None:
                file.writelines(GifImagePlugin.getheader(image, info={"loop": 0, "optimize": False})[0])
                box = (0, 0, *image.size)
            else:
                box = Image.fromarray(indices != before).getbbox() or (0, 0, 1, 1)
            # Delays are in hundredths of a second, and are rounded so that the error doesn't add up.
            delay = 10 * (round(100 * (number + 1) / fps) - round(100 * number / fps))
            parts = GifImagePlugin.getdata(image.crop(box), box[:2], duration=delay, disposal=1)
            file.writelines(parts)
            parts.clear()  # pillow keeps the list alive until the next collection
            before = indices
    file.write(b";")


def _rgb(colours: NDArray[np.uint32]) -> Pixels:
    return np.ascontiguousarray(colours, "<u4").view(np.uint8).reshape(-1, 4)[:, :3]


class _Palette:
    """The commonest colours exactly, so that backgrounds and categories keep theirs, and a median cut of the rest.
    Nothing is dithered, as that crawls from frame to frame."""

    def __init__(self, counts: Counter[int]) -> None:
        from PIL import Image
        from scipy.spatial import KDTree

        ranked, times = np.array(counts.most_common(), np.uint32).T
        self.colours = _rgb(ranked[:256])
        if len(ranked) > 256:
            rest = np.repeat(_rgb(ranked[_EXACT_COLOURS:]), 1 + np.log2(times[_EXACT_COLOURS:]).astype(int), axis=0)
            cut = Image.fromarray(rest[None]).quantize(256 - _EXACT_COLOURS, Image.Quantize.MEDIANCUT)
            blended = np.array(cut.getpalette(), np.uint8).reshape(-1, 3)
            self.colours = np.r_[self.colours[:_EXACT_COLOURS], blended][:256]
        self._tree, self._nearest = KDTree(self.colours), np.full(1 << 24, -1, np.int16)

    def indices(self, colours: NDArray[np.uint32]) -> Pixels:
        if len(new := np.unique(colours[self._nearest[colours] < 0])):
            self._nearest[new] = self._tree.query(_rgb(new))[1]
        return self._nearest[colours].astype(np.uint8)
