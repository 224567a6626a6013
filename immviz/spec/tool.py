"""The tools that a spec can switch on."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from immviz.problems import quoted
from immviz.spec.base import Length, Model, Text, Vector, enum_schema, registered
from immviz.spec.exploring import BrushMode


@dataclass(frozen=True)
class ToolKind:
    summary: str
    keys: tuple[str, ...] = ()
    """The keys of Tool that it takes, besides `type` and `view`."""
    plugin: Any = None
    """What makes it, if it comes from another package."""


TOOLS: dict[str, ToolKind] = {
    "brush": ToolKind("Drag over marks to select them.", ("shape", "mode", "radius", "lines")),
    "handles": ToolKind("Drag the ends of an axis. On even when not listed.", ("action",)),
    "probe": ToolKind("Reads the data values at any position."),
    "scaptics": ToolKind(
        "Feel the density of the marks as vibration.", ("bandwidth", "voxels", "gain", "continuous", "show")
    ),
    "plane": ToolKind(
        "Hold a plane that enlarges the marks near it.", ("thickness", "factor", "cut", "center", "normal")
    ),
    "axes": ToolKind("Pull axes off a shelf, and put them together into plots.", ("fields", "color", "position")),
    "fan": ToolKind("Spread a view's facets between two hands.", ("along",)),
    "pads": ToolKind("Drop a view on a pad to resize it, or a bar to see its rows.", ("position",)),
    "drill": ToolKind("Click a tree's node to go in or out, or a graph's to collapse its cluster."),
    "fisheye": ToolKind("Magnifies what is round the pointer.", ("reach", "factor", "center")),
    "edgelens": ToolKind("Bends edges and links away from the pointer.", ("reach", "center")),
    "labels": ToolKind("Names the marks round the pointer.", ("reach", "field", "center")),
}


LENSES = ("fisheye", "edgelens")
"""They need marks cut into pieces, and so another plan."""


class ToolSpec(Model):
    """One technique, and its settings."""

    shorthand = "type"

    type: Annotated[str, registered("tool", TOOLS.keys, "immviz.tools"), enum_schema(TOOLS)]
    """The tool's name."""
    view: Text | None = None
    """The view that it works on; by default, any."""
    shape: Literal["rectangle", "lasso", "sphere", "box"] = "rectangle"
    """What a `brush` draws. Along an axis, it draws a range."""
    mode: BrushMode = "replace"
    """What each stroke of a `brush` does to the selection."""
    radius: Length = 0.06
    """A sphere's, in metres."""
    lines: Literal["vertices", "whole", "both"] = "whole"
    """What a `brush` takes of a line: its vertices, all of it, or all of it if it passes through both hands'
    spheres."""
    action: Literal["filter", "rescale", "off"] = "filter"
    """What `handles` do."""
    bandwidth: Length | None = None
    """The standard deviation of the kernel of `scaptics`, in the view's metres; by default, cross-validated."""
    voxels: Annotated[int, Field(ge=8, le=128)] = 64
    """How many lie along each side of its grid."""
    gain: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Multiplies its vibration, which suits a Vive as it is."""
    continuous: bool = False
    """Vibrates smoothly, and not in six steps."""
    show: Literal["nothing", "volume", "slice"] = "nothing"
    """How the density is drawn."""
    thickness: Length = 0.02
    """Of the slab that a `plane` highlights, in metres."""
    factor: Annotated[float, Field(ge=1, le=10)] = 3.0
    """How many times as large the points in it are, or how much a `fisheye` magnifies at its middle."""
    cut: Literal["nothing", "slab", "behind"] = "nothing"
    """Shows only the slab, or only the slab and what lies behind it."""
    center: Vector | None = None
    """Leaves the plane or the lens at this point of `view`, in frame units. Without it, it follows the hand."""
    normal: Vector = Field([0.0, 0.0, 1.0])
    """The direction of its front, along the view's axes."""
    fields: Annotated[list[Text], Field(min_length=1, max_length=60)] | None = None
    """The columns on the shelf of `axes`; by default, the first 60."""
    color: Text | None = None
    """The column that colours the plots made from it."""
    position: Vector | None = None
    """The middle of the shelf, or of the `pads`, in metres."""
    along: Literal["line", "curve"] = "line"
    """What a `fan` spreads along."""
    reach: Length | None = None
    """The radius of a lens in the view's metres: 0.2, or 0.06 for `labels`."""
    field: Text | None = None
    """The column that `labels` writes; by default `name`, the first of the tooltip, or the first text."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The settings of a tool from another package."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key in sorted(self.model_fields_set - {"type", "view", *TOOLS[self.type].keys}):
            name = self.key_of(key)
            raise ValueError(f"{quoted(name)} is no setting of the {self.type} tool. Remove it.")
        if not any(self.normal):
            raise ValueError('"normal" has no direction. Write one such as [0, 0, 1].')
        return self


def has_lens(tools: list[ToolSpec]) -> bool:
    return any(tool.type in LENSES for tool in tools)
