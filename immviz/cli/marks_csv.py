"""Writes the marks read back from the GPU as the CSV that `immviz marks` prints."""

from collections.abc import Iterable
from typing import TextIO

import numpy as np
import polars as pl

from immviz.plan.structs import Records

_COLUMNS = ("view", "row", "x", "y", "z", "x2", "y2", "z2", "color", "opacity", "size", "visible", "selected")
_HEX = pl.Series([f"{byte:02x}" for byte in range(256)])


def write_marks(runs: Iterable[tuple[str, int, Records]], out: TextIO) -> None:
    """Writes a line for each placed mark. A run is a view's name, its first row's number, and its Mark blocks."""
    out.write(",".join(_COLUMNS) + "\n")
    for name, first, marks in runs:
        red, green, blue = (_HEX.gather(part) for part in np.rint(marks["color"][:, :3].T * 255).astype(np.uint8))
        columns = {"row": np.arange(first, first + len(marks)), "color": "#" + red + green + blue}
        columns |= {"opacity": marks["color"][:, 3], "size": marks["size"]}
        columns |= {flag: marks[flag] != 0 for flag in ("visible", "selected", "placed")}
        for index, axis in enumerate("xyz"):
            ends = np.where(marks["has_end"] >> index & 1, marks["end"][:, index], np.nan)
            columns |= {axis: marks["position"][:, index], f"{axis}2": pl.Series(ends, nan_to_null=True)}
        # A spreadsheet would run a name that starts like a formula.
        label = "'" + name if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name
        placed = pl.DataFrame(columns).filter("placed").with_columns(view=pl.lit(label))
        out.write(placed.select(_COLUMNS).write_csv(include_header=False))
