"""The bundled font, and the system's fonts for the characters that it lacks."""

import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from threading import Lock

import freetype
import numpy as np
import uharfbuzz
from numpy.typing import NDArray

from immviz.threads import shared_cache

EM_TEXELS = 48
_SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
_PLAIN_FAMILIES = ("sans", "segoeui", "msyh", "yugoth", "malgun", "nirmala", "pingfang", "hiragino", "gothic")
_STYLED = ("bold", "italic", "oblique", "light", "thin", "black", "mono", "condensed", "serif-", "display")
_RENDER_SDF = 5
_freetype_lock = Lock()
"""FreeType is not thread-safe, and both the compile thread and the drawing thread lay out text."""


class Font:
    def __init__(self, path: Path) -> None:
        # From bytes, as FreeType can't open every path on Windows.
        with path.open("rb") as file, _freetype_lock:
            self._face = freetype.Face(file)
            self._face.set_pixel_sizes(0, EM_TEXELS)
        self.shaper = uharfbuzz.Font(uharfbuzz.Face(path.read_bytes()))
        self.units_per_em: int = self._face.units_per_EM

    def has(self, character: str) -> bool:
        with _freetype_lock:
            return bool(self._face.get_char_index(ord(character)))

    def distance_field(self, glyph: int) -> tuple[NDArray[np.uint8], int, int]:
        """The glyph as signed distances (Green, 2007), and its left and top in texels from the pen."""
        # From a bitmap: three times as quick as from the outline, and safe with overlapping contours.
        flags = freetype.FT_LOAD_NO_HINTING | freetype.FT_LOAD_NO_BITMAP | freetype.FT_LOAD_RENDER
        with _freetype_lock:
            self._face.load_glyph(glyph, flags)
            slot = self._face.glyph
            if not (slot.bitmap.rows and slot.bitmap.width):
                return np.zeros((0, 0), np.uint8), 0, 0
            slot.render(_RENDER_SDF)
            bitmap = slot.bitmap
            texels = np.ctypeslib.as_array(bitmap._FT_Bitmap.buffer, (bitmap.rows, bitmap.pitch))
            return texels[:, : bitmap.width].copy(), slot.bitmap_left, slot.bitmap_top


@shared_cache
def bundled_font() -> Font:
    return Font(Path(__file__).with_name("NotoSans-Regular.ttf"))


_fallbacks: list[Font] = []
_fallback_lock = Lock()


@cache
def font_for(character: str) -> Font | None:
    """The first font that has the character: the bundled one, then the system's."""
    if bundled_font().has(character):
        return bundled_font()
    with _fallback_lock:
        return _fallback_for(character)


def _fallback_for(character: str) -> Font | None:
    for font in _fallbacks:
        if font.has(character):
            return font
    for path in _system_fonts():
        if ord(character) in _characters_of(path):
            try:
                _fallbacks.append(font := Font(path))
            except (OSError, freetype.FT_Exception):  # a bitmap font, or a broken one
                continue
            return font
    return None


@cache
def _characters_of(path: Path) -> uharfbuzz.Set:
    try:
        return uharfbuzz.Face(uharfbuzz.Blob.from_file_path(path)).unicodes
    except (OSError, uharfbuzz.HarfBuzzError):
        return uharfbuzz.Set()


def _font_folders() -> Iterator[Path]:
    if sys.platform == "win32":
        yield Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
        yield Path(os.environ.get("LOCALAPPDATA", ""), "Microsoft/Windows/Fonts")
    elif sys.platform == "darwin":
        yield from (Path("/System/Library/Fonts"), Path("/Library/Fonts"), Path.home() / "Library/Fonts")
    else:
        yield from (Path("/usr/share/fonts"), Path("/usr/local/share/fonts"))
        yield from (Path.home() / ".local/share/fonts", Path.home() / ".fonts")


@cache
def _system_fonts() -> list[Path]:
    """The system's font files but for colour emoji, with plain sans-serif faces first."""

    def rank(path: Path) -> tuple[bool, bool, str]:
        name = path.name.lower()
        return any(word in name for word in _STYLED), not any(word in name for word in _PLAIN_FAMILIES), name

    paths = (path for folder in _font_folders() for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES)
    usable = (path for path in paths if "emoji" not in path.name.lower() or "color" not in path.name.lower())
    return sorted(usable, key=rank)
