"""The tools that a spec can switch on."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from immviz.problems import quoted
from immviz.spec.base import Length, Model, Text, enum_schema, registered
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
}


class Tool(Model):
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
    options: dict[str, Any] = Field(default_factory=dict)
    """The settings of a tool from another package."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key in sorted(self.model_fields_set - {"type", "view", *TOOLS[self.type].keys}):
            name = type(self).model_fields[key].alias or key
            raise ValueError(f"{quoted(name)} is no setting of the {self.type} tool. Remove it.")
        return self
