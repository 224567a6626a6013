"""Colours as packed RGBA words (red in the low byte), and the named schemes."""

import logging
import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from immviz.problems import did_you_mean, quoted, refuse, suggest

Colors = NDArray[np.uint32]

_HEX = re.compile(r"#([0-9a-fA-F]{6})([0-9a-fA-F]{2})?")
_RGBA = re.compile(r"rgba\((.*),\s*([01]?\.?\d*)\s*\)")
_BREWER = {
    "bluegreen": "bugn", "bluepurple": "bupu", "greenblue": "gnbu", "orangered": "orrd", "purpleblue": "pubu",
    "purplebluegreen": "pubugn", "purplered": "purd", "redpurple": "rdpu", "yellowgreen": "ylgn",
    "yellowgreenblue": "ylgnbu", "yelloworangebrown": "ylorbr", "yelloworangered": "ylorrd",
    "brownbluegreen": "brbg", "purplegreen": "prgn", "pinkyellowgreen": "piyg", "purpleorange": "puor_r",
    "redblue": "rdbu", "bluered": "rdbu_r", "redgrey": "rdgy", "redyellowblue": "rdylbu",
    "redyellowgreen": "rdylgn",
}  # fmt: skip
_ALIASES = {name: f"colorbrewer:{short}" for name, short in _BREWER.items()} | {
    "category10": "tab10",
    "category20": "tab20",
    "category20b": "tab20b",
    "category20c": "tab20c",
    "tableau20": "tab20",
}
_TABLEAU10 = "#4c78a8 #f58518 #e45756 #72b7b2 #54a24b #eeca3b #b279a2 #ff9da6 #9d755d #bab0ac"


def pack(channels: ArrayLike) -> Colors:
    """Packed colours from rows of red, green, blue and alpha, each 0..255."""
    return np.ascontiguousarray(np.rint(channels), np.uint8).reshape(-1, 4).view("<u4").ravel()


def unpack(colors: ArrayLike) -> NDArray[np.uint8]:
    return np.ascontiguousarray(colors, "<u4").view(np.uint8).reshape(-1, 4)


def find_color(text: object) -> int | None:
    """A CSS colour as a packed word, or None if `text` isn't one."""
    if not isinstance(text, str) or len(text) > 60:
        return None
    text = text.strip().lower()
    if match := _HEX.fullmatch(text):
        return int.from_bytes(bytes.fromhex(match[1] + (match[2] or "ff")), "little")
    from PIL import ImageColor

    try:
        alpha = 255.0
        if match := _RGBA.fullmatch(text):  # CSS's alpha runs to 1, and Pillow's to 255
            text, alpha = f"rgb({match[1]})", min(float(match[2]), 1) * 255
        channels = (0, 0, 0, 0) if text == "transparent" else (*ImageColor.getrgb(text), alpha)[:4]
    except ValueError:
        return None
    return int(pack(channels)[0]) if max(channels) <= 255 else None


def parse_color(text: object, *path: str | int) -> int:
    color = find_color(text)
    if color is None:
        from PIL import ImageColor

        hint = did_you_mean(text, ImageColor.colormap) or 'Write a CSS name, or hex in quotes as in "#4c78a8".'
        raise refuse(f"{quoted(text)} is not a colour. {hint}", *path)
    return color


def parse_colors(texts: Sequence[object], *path: str | int) -> Colors:
    return np.array([parse_color(text, *path, index) for index, text in enumerate(texts)], np.uint32)


def sample(stops: Colors, fractions: ArrayLike) -> Colors:
    """The colours interpolated at `fractions` (0..1) of the way along evenly spaced stops."""
    offsets = np.linspace(0, 1, len(stops))
    return pack(np.stack([np.interp(np.asarray(fractions), offsets, part) for part in unpack(stops).T], axis=-1))


@cache
def scheme(name: str) -> tuple[Colors, bool]:
    """A named scheme's colours, and whether it is categorical and not a ramp."""
    if name.lower() == "tableau10":
        return parse_colors(_TABLEAU10.split()), True
    from cmap import Colormap

    logging.getLogger("cmap").setLevel(logging.ERROR)  # it warns of names that several collections share
    wanted = _ALIASES.get(name.lower(), name.lower())
    try:
        colormap = Colormap(wanted)
    except ValueError:
        names = ["tableau10", *_ALIASES, *Colormap.catalog().short_keys()]
        raise refuse(f"no colour scheme {quoted(name)}. {suggest(name, names)}", "scheme") from None
    is_categorical = colormap.category == "qualitative"
    rgba = colormap.color_stops.color_array if is_categorical else colormap(np.linspace(0, 1, 256))
    return pack(np.asarray(rgba) * 255), is_categorical
