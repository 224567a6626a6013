"""Loads the thumbnails of an image layer."""

import io
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from immviz.compile.expand.tables import ReadFile
from immviz.data.download import url_label
from immviz.data.progress import progress
from immviz.data.table import Table
from immviz.problems import InputError, counted, quoted, refuse
from immviz.scales.kinds import Discrete
from immviz.scales.mapping import Mapping
from immviz.spec.encoding import Channel
from immviz.spec.source import Data

if TYPE_CHECKING:
    from PIL.Image import Image as Picture

MAX_PICTURES = 10_000
LARGEST_SIDE = 192
_MAX_PIXELS = 50_000_000
_TEXELS = 1 << 24
_GREY = 0xFF88_8888


def fitted_picture(content: bytes, side: int) -> "Picture":
    """Returns an image file's picture, scaled and padded to a square."""
    from PIL import Image, ImageOps

    with Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF"]) as image:
        if image.width * image.height > _MAX_PIXELS:
            raise ValueError
        image.draft("RGB", (side, side))
        return ImageOps.pad(ImageOps.exif_transpose(image).convert("RGBA"), (side, side))


def load_thumbnails(table: Table, channel: Channel, read: ReadFile) -> tuple[NDArray[np.uint32], Mapping, list[str]]:
    """Returns the thumbnails, the `shape` mapping that numbers them, and warnings. Number 0 is a grey square."""
    from PIL import Image

    column = None if channel.field is None else table.column(channel.field)
    addresses = [str(channel.value)] if column is None else [str(value) for value in column.categories]
    if len(addresses) > MAX_PICTURES:
        raise refuse(
            f"names {len(addresses):,} pictures, and the limit is {MAX_PICTURES:,}. Filter or sample the rows."
        )
    side = min(LARGEST_SIDE, int((_TEXELS / (len(addresses) + 1)) ** 0.5))
    pictures, failed = np.full((len(addresses) + 1, side, side), _GREY, np.uint32), []
    with progress("Reading pictures"):
        for index, address in enumerate(addresses, 1):
            try:
                if address.startswith(("\\\\", "//")):
                    raise FileNotFoundError
                limit = 32 << 20 if "://" in address else 256 << 20
                fitted = fitted_picture(
                    read(Data.model_validate({"url": address, "timeout": 10, "maxBytes": limit})), side
                )
                pictures[index] = np.asarray(fitted).view("<u4")[..., 0]
            except (OSError, ValueError, InputError, Image.DecompressionBombError):
                failed.append(url_label(address) if "://" in address else address)
    shape = Mapping("shape", 1)
    if column is not None:
        numbers = np.arange(len(addresses))
        shape = Mapping("shape", 0, column, Discrete(column.categories, numbers), numbers + 1.0)
    notes = [f"{counted(len(failed), 'picture')} can't be read, such as {quoted(first)}: grey." for first in failed[:1]]
    return pictures, shape, notes
