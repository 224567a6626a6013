"""Lays out a text layer's rows as labels."""

import numpy as np

from immviz.compile.bind.bound import PIXELS_PER_METRE, BoundCell, BoundLayer
from immviz.guides.builder import Fields, GuideBuilder, truncated
from immviz.plan.blocks import Place
from immviz.plan.contents import StateAddress
from immviz.scales import colors

_NAME_GROWTH = 1.6
_NEVER = (3, 3)  # past the end of the clock


def add_text_marks(
    guides: GuideBuilder, box: int, view: int, cell: BoundCell, layer: BoundLayer, state: StateAddress | None
) -> None:
    if layer.texts is None:
        return
    positions, rows, named = layer.positions(), layer.table.rows, np.array(list(layer.texts), int)
    is_inside = (np.abs(positions - 0.5) <= 0.55).all(axis=1) | (not layer.options.clip)
    shown = np.atleast_1d(np.isfinite(positions).all(axis=1) & is_inside)
    # A little in front, so that marks in the same plane don't cut through the letters.
    anchors = (cell.shape(positions) - 0.5) * cell.size + np.array([0, 0, 0.002])
    sizes = layer.mappings["size"].evaluate(rows) / (PIXELS_PER_METRE if layer.options.size_unit == "px" else 1)
    rgba = colors.unpack(layer.mappings["color"].evaluate(rows)[named]).astype(float)
    has_halo = cell.part.table is not None or any(other.geometry.band_padding is not None for other in cell.layers)
    under = cell.data_layers[0]
    if cell.part.table and under.geometry.fills:  # on a tile, black or white reads better than a halo
        brightness = colors.unpack(under.mappings["color"].evaluate(rows)[named])[:, :3] @ (0.3, 0.59, 0.11)
        rgba[:, :3], has_halo = np.where(brightness > 105, 16, 245)[:, None], False
    rgba[:, 3] *= layer.mappings["opacity"].evaluate(rows)[named]
    texts, label_layout = list(zip(layer.texts.items(), colors.pack(rgba), strict=True)), cell.part.label_layout
    if (ranks := label_layout.priorities) is not None:
        texts.sort(key=lambda text: -ranks[text[0][0]])
        radii = under.mappings["size"].evaluate(rows) / (2 * PIXELS_PER_METRE if under.options.size_unit == "px" else 2)
    for (row, text), color in texts:
        size = sizes[row]
        if not (text and shown[row] and size > 0):
            continue
        label: Fields = {"place": Place.POINT, "box": box, "anchor": anchors[row], "view": view + 1}
        if label_layout.directions is not None:
            label["widest"] = label_layout.directions[row]
        if ranks is not None:
            label |= {"gap": np.nan_to_num(radii[row]) + 0.1 * size, "growth": _NAME_GROWTH}
        if state:
            label["state"] = (*state, row)
        if layer.timing:
            start, until, *following = layer.timing.columns[:, row]
            label |= {"is_timed": 1, "during": _NEVER if np.isnan(start) else (start, until)}
            if following and following[0] >= 0 and shown[int(following[0])]:
                label["to_next"] = anchors[int(following[0])] - anchors[row]
        guides.add_text(truncated(text, 80), size, int(color), 0, has_halo, **label)
