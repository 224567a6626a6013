"""A text layer's rows → labels."""

import numpy as np

from immviz.compile.bound import PIXELS_PER_METRE, BoundCell, BoundLayer
from immviz.compile.lineage import Families
from immviz.guides.builder import Fields, GuideBuilder, shortened
from immviz.plan.blocks import Place
from immviz.scales import colors


def add_text_marks(
    guides: GuideBuilder, box: int, cell: BoundCell, layer: BoundLayer, families: Families | None
) -> None:
    if layer.texts is None:
        return
    positions, rows = layer.positions(), layer.table.rows
    is_inside = (np.abs(positions - 0.5) <= 0.55).all(axis=1) | (not layer.options.clip)
    shown = np.atleast_1d(np.isfinite(positions).all(axis=1) & is_inside)
    # A little in front, so that marks in the same plane don't cut through the letters.
    anchors = (cell.shape(positions) - 0.5) * cell.size + np.array([0, 0, 0.002])
    sizes = layer.mappings["size"].evaluate(rows) / (PIXELS_PER_METRE if layer.options.size_unit == "px" else 1)
    rgba = colors.unpack(layer.mappings["color"].evaluate(rows)).astype(float)
    has_halo = any(other.geometry.band_padding is not None for other in cell.layers)
    rgba[:, 3] *= layer.mappings["opacity"].evaluate(rows)
    for row, (text, size, color) in enumerate(zip(layer.texts, sizes, colors.pack(rgba), strict=True)):
        if not (text and shown[row] and size > 0):
            continue
        label: Fields = {"place": Place.POINT, "box": box, "anchor": anchors[row]}
        if families:
            label["state"] = (*families.address(layer.table), row)
        if layer.timing:
            start, until, *following = layer.timing.columns[:, row]
            label |= {"is_timed": 1, "during": (start, until) if start == start else (3, 3)}
            if following and following[0] >= 0 and shown[int(following[0])]:
                label["glide"] = anchors[int(following[0])] - anchors[row]
        guides.add_text(shortened(text, 80), size, int(color), 0, has_halo, **label)
