"""Mark blocks → the CSV that `immviz marks` prints."""

from collections.abc import Iterable
from typing import TextIO

import numpy as np
import polars as pl

from immviz.plan.structs import Records

_COLUMNS = ("view", "row", "x", "y", "z", "x2", "y2", "z2", "color", "opacity", "size", "visible", "selected")
_HEX = pl.Series([f"{byte:02x}" for byte in range(256)])


def write_marks(runs: Iterable[tuple[str, int, Records]], out: TextIO) -> None:
    out.write(",".join(_COLUMNS) + "\n")
    for name, first, marks in runs:
        red, green, blue = (_HEX.gather(part) for part in np.rint(marks["color"][:, :3].T * 255).astype(np.uint8))
        frame = pl.DataFrame(
            {
                "row": np.arange(first, first + len(marks)),
                **{axis: marks["position"][:, index] for index, axis in enumerate("xyz")},
                **{
                    f"{axis}2": pl.Series(
                        np.where(marks["has_end"] >> index & 1, marks["end"][:, index], np.nan), nan_to_null=True
                    )
                    for index, axis in enumerate("xyz")
                },
                "color": "#" + red + green + blue,
                "opacity": marks["color"][:, 3],
                "size": marks["size"],
                "visible": marks["visible"] != 0,
                "selected": marks["selected"] != 0,
            }
        )
        # A spreadsheet would run a name that starts like a formula.
        label = "'" + name if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name
        placed = frame.filter(pl.Series(marks["placed"] != 0)).with_columns(view=pl.lit(label))
        out.write(placed.select(_COLUMNS).write_csv(include_header=False))
