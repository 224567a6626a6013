"""Packs a bound and laid-out scene into a RenderPlan and its column store."""

from dataclasses import dataclass

from immviz.compile.bind.bound import BoundScene
from immviz.compile.layout.scene import LaidOutScene
from immviz.compile.pack.batches import pack_marks
from immviz.compile.pack.contents import pack_contents
from immviz.compile.pack.frame_uniforms import frame_uniforms
from immviz.data.gpu_columns import ColumnSlots
from immviz.data.store import ColumnStore
from immviz.guides.theme import THEMES
from immviz.plan.model import Cell, RenderPlan
from immviz.scales import colors
from immviz.selection.compiler import SelectionCompiler
from immviz.spec.scene import Spec
from immviz.spec.tool import has_lens


@dataclass(frozen=True, eq=False)
class PackedScene:
    """The output of the stage."""

    plan: RenderPlan
    store: ColumnStore
    slots: ColumnSlots


def pack_scene(spec: Spec, bound: BoundScene, layout: LaidOutScene, selection: SelectionCompiler | None) -> PackedScene:
    states = selection.states.addresses if selection else {}
    marks = pack_marks(bound, selection.slots if selection else {}, states, has_lens(spec.tools))
    contents, columns, tables = pack_contents(bound, states)
    red, green, blue, _ = (colors.unpack(colors.parse_color(THEMES[spec.theme].background))[0] / 255).tolist()
    cells = [
        Cell(index, layout.cells[cell], tuple(marks.places[layer] for layer in cell.data_layers))
        for index, view in enumerate(bound.views)
        for cell in view.cells
    ]
    plan = RenderPlan(
        title=spec.title or "",
        theme=spec.theme,
        background=(red, green, blue),
        viewpoint=spec.camera.viewpoint,
        views=layout.views,
        cells=tuple(cells),
        surround=layout.surround,
        tables=marks.tables,
        lookup=marks.lookup,
        batches=marks.batches,
        guides=layout.guides,
        earlier=marks.earlier,
        frame_uniforms=frame_uniforms(spec, bound.timeline),
        contents=contents,
        selection=selection.plan if selection else None,
        state_words=selection.states.words if selection else 1,
        hit_tests=marks.hit_tests,
        is_animated=any("motion" in layer.mappings for view in bound.views for layer in view.data_layers),
    )
    buffers = {key: column.read for table in marks.slots.values() for key, column in table.items()}
    return PackedScene(plan, ColumnStore(buffers, columns, tables), marks.slots)
