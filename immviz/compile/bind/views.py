"""Binds one view: fits its scales, which its cells and layers share, and then builds each cell."""

import numpy as np

from immviz.compile.bind.bound import PIXELS_PER_METRE, BoundCell, BoundView
from immviz.compile.bind.channels import bind_channels
from immviz.compile.bind.edges import with_merged_nodes
from immviz.compile.bind.frames import with_frame
from immviz.compile.bind.layers import bind_layer
from immviz.compile.expand.tables import ReadFile
from immviz.compile.lower.views import LoweredLayer, LoweredView
from immviz.guides.theme import THEMES, Theme
from immviz.plan.blocks import Shows
from immviz.problems import Problem, collecting
from immviz.scales.mapping import axes_of
from immviz.scales.ranges import Defaults
from immviz.spec.scene import Spec


def bind_view(spec: Spec, read: ReadFile, lowered: LoweredView, problems: list[Problem]) -> BoundView | None:
    """Returns None if a channel can't be bound."""
    request, expansion, theme = lowered.request, lowered.expansion, THEMES[spec.theme]
    frame, compound = request.spec.frame, request.spec.compound
    given = frame.size if frame.given("size") and not (compound and compound.type == "tree") else expansion.cell_size
    size = np.array([*given, given[0]][:3])
    if kind := expansion.parts[0].frame:
        frame = frame.model_copy(update={"type": kind})
    # Marks in a small cell are drawn larger than its size alone would make them, or they would vanish.
    side = float(size.max()) * (1.6 if len(expansion.parts) > 1 or (compound and not expansion.greys_filtered) else 1)
    defaults = {layer: _defaults(layer, side, theme, i > 0) for cell in lowered.cells for i, layer in enumerate(cell)}
    mappings = bind_channels(lowered, frame, defaults, problems)
    if any(problem.severity == "error" for problem in problems):
        return None
    cells = []
    for part, layers in zip(expansion.parts, lowered.cells, strict=True):
        axes, bound = set(axes_of([mappings[layer] for layer in layers])), []
        for layer in layers:
            # An embodied axis keeps its whole histogram, which guides its handles.
            greys = (expansion.greys_filtered and not spec.given("filtered")) or (
                request.spec.embodied and layer.geometry.fills
            )
            shows = Shows.GREY if greys else Shows.AS_SCENE
            bound.append(bind_layer(layer, mappings[layer], defaults[layer], frame, size, axes, shows, read, problems))
        cell = BoundCell(f"{request.name}/{part.name}" if part.name else request.name, part, size, tuple(bound))
        with collecting(problems, *request.path, "frame"):
            cell = with_frame(cell, frame, theme, read)
        cells.append(with_merged_nodes(cell))
    return BoundView(request, expansion, tuple(cells), lowered.cells[0][0].expanded.whole)


def _defaults(layer: LoweredLayer, side: float, theme: Theme, is_over_another: bool) -> Defaults:
    """Returns the sizes and colours for where the spec is silent. `side` is the frame's longest, in metres."""
    options, encoding, rows = layer.spec.geometry, layer.spec.encoding, layer.table.rows
    geometry = layer.geometry
    side, limit = (PIXELS_PER_METRE, 1000.0) if options.size_unit == "px" else (side, side * 2)
    is_solid = options.glyph not in (None, "dot", "quad", "sphere") or encoding.shape or encoding.texture
    size = geometry.default_size(rows) * side * (1.5 if geometry.glyphs and is_solid else 1)
    # Additive marks start faint, or their sum would saturate.
    opacity = min(0.8, max(0.02, 40 / max(rows, 1) ** 0.5)) if options.blend == "additive" else 1
    annotates = geometry.drawn_as == "labels" or (
        is_over_another and not geometry.glyphs and "texture" not in geometry.channels and not geometry.connect
    )
    color = theme.title if annotates else theme.categorical[0]
    palettes = (theme.categorical, theme.sequential, theme.diverging, color, theme.missing)
    largest = size * (3.2 if encoding.x and encoding.y and encoding.z else 2)
    sized = encoding.size
    name = sized and sized.field and not sized.given("scale") and layer.table.find(sized.field)
    if sized and name and sized.type in (None, "quantitative") and layer.table.column(name).type == "quantitative":
        low, high = layer.table.column(name).extent or (0, 0)
        # Areas start from zero, so values that differ little would all get the largest size.
        largest = min(largest, size * (high / low) ** 0.5) if low > 0 else largest
    return Defaults(*palettes, size=size, size_limit=limit, largest_size=largest, opacity=opacity)
