"""Packs the spec's settings for selections, filters and animation, which can change without compiling."""

from immviz.guides.theme import THEMES
from immviz.plan import blocks
from immviz.plan.structs import Records
from immviz.scales import colors
from immviz.scales.timeline import Timeline
from immviz.spec.scene import Spec


def frame_uniforms(spec: Spec, timeline: Timeline | None) -> Records:
    """Returns the block, with any transition at its end unless the spec holds it elsewhere."""
    theme, selection, transition = THEMES[spec.theme], spec.selection, spec.transition
    block = blocks.FRAME_UNIFORMS.zeros()
    selected = 0 if selection.color is None else colors.parse_color(selection.color, "selection", "color")
    block["selected_color"] = colors.unpack(selected) / 255
    block["grey"] = colors.unpack(colors.parse_color(theme.filtered)) / 255
    block["backdrop"] = colors.unpack(colors.parse_color(theme.background))[:, :3] / 255
    block["selected_size"], block["dim"], block["hides"] = selection.size, selection.dim, spec.filtered == "hide"
    block["progress"] = float(not transition.reverse) if transition.progress is None else transition.progress
    block["stagger"], block["by_speed"] = transition.stagger, transition.timing == "speeds"
    block["clock"] = timeline.share_of(spec.playback.at, "playback", "at") if timeline else 0
    block["trail"] = spec.playback.trail
    block["fisheye"], block["lens"], block["edge_lens"] = 1, (0, 0, 0, 1), (0, 0, 0, 1)
    return block
