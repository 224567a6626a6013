"""The spec's settings for selections, filters and animation, as the block that shaders read."""

from immviz.compile.bind.timeline import Timeline
from immviz.guides.theme import THEMES
from immviz.plan import blocks
from immviz.plan.structs import Records
from immviz.scales import colors
from immviz.spec.scene import Spec


def look_of(spec: Spec, timeline: Timeline | None) -> Records:
    """With any transition at its end, unless the spec holds it elsewhere."""
    theme, selection, transition, look = (
        THEMES[spec.theme],
        spec.selection,
        spec.transition,
        blocks.FRAME_UNIFORMS.zeros(),
    )
    selected = 0 if selection.color is None else colors.parse_color(selection.color, "selection", "color")
    look["selected_color"] = colors.unpack(selected) / 255
    look["grey"] = colors.unpack(colors.parse_color(theme.filtered)) / 255
    look["backdrop"] = colors.unpack(colors.parse_color(theme.background))[:, :3] / 255
    look["selected_size"], look["dim"], look["hides"] = selection.size, selection.dim, spec.filtered == "hide"
    look["progress"] = float(not transition.reverse) if transition.progress is None else transition.progress
    look["stagger"], look["by_speed"] = transition.stagger, transition.timing == "speeds"
    look["clock"] = timeline.share_of(spec.playback.at, "playback", "at") if timeline else 0
    look["trail"] = spec.playback.trail
    look["fisheye"], look["lens"], look["edge_lens"] = 1, (0, 0, 0, 1), (0, 0, 0, 1)
    return look
