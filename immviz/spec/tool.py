"""The tools that a spec can switch on: one model for each, which declares its keys.

The model of the tool `name` is here, and its behaviour is in the viewer's `tools/name.py`.
"""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Literal, Self, cast, get_args

from pydantic import Field, GetJsonSchemaHandler, ModelWrapValidatorHandler, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from immviz.problems import KeyPath, quoted
from immviz.spec.base import Length, Model, Text, Vector, registered
from immviz.spec.selection import BrushMode

TOOLS: dict[str, type["ToolSpec"]] = {}
"""The model of each tool, by its name."""
PLUGINS: dict[str, Callable[[Any, dict[str, Any]], object]] = {}
"""For each tool from another package, what makes it from the viewer's App and its `options`."""
ModelClass = type[Model]
Factor = Annotated[float, Field(ge=1, le=10)]


class ToolSpec(Model):
    """One technique, and its settings."""

    shorthand = "type"
    is_always_on: ClassVar[bool] = False
    implied_by: ClassVar[tuple[str, ...]] = ()
    """The channels that switch it on when it is not listed."""
    bends_marks: ClassVar[bool] = False
    """Whether it needs marks subdivided, and so another plan."""
    takes_drags: ClassVar[bool] = False
    """Whether it needs the mouse's left button, which otherwise orbits."""

    type: Annotated[str, registered("tool", TOOLS.keys, "immviz.tools")]
    """The tool's name."""
    view: Text | None = None
    """The view that it works on; by default, any."""

    @property
    def status(self) -> str:
        """What the status line says about it."""
        return ""

    @property
    def writes_at_pointer(self) -> bool:
        """Whether it draws text where the card of a mark's details would be."""
        return False

    def named_columns(self) -> list[tuple[KeyPath, str | None]]:
        """The columns that its keys name, each with the key's path."""
        return []

    @classmethod
    def variants(cls) -> Iterable[ModelClass]:
        return (cls, *TOOLS.values(), PluginSettings) if cls is ToolSpec else (cls,)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if cls.model_fields["type"].annotation is not str:
            TOOLS[get_args(cls.model_fields["type"].annotation)[0]] = cls

    @model_validator(mode="wrap")
    @classmethod
    def _as_own_model(cls, value: Any, handler: ModelWrapValidatorHandler[Self]) -> Any:
        if cls is not ToolSpec or not isinstance(value, str | dict):
            return handler(value)
        keys = {"type": value} if isinstance(value, str) else value
        name = handler({key: keys[key] for key in ("type",) if key in keys}).type
        others = {key for model in cls.variants() for key in model.model_fields} - TOOLS[name].model_fields.keys()
        for key in sorted(others.intersection(keys)):
            raise ValueError(f"{quoted(key)} is no setting of the {name} tool. Remove it.")
        return TOOLS[name].model_validate(keys)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        if cls is not ToolSpec:
            return handler(core)
        reference = super().__get_pydantic_json_schema__(core, handler)
        short, full = handler.resolve_ref_schema(reference)["anyOf"]
        generate = cast(Any, handler).generate_json_schema.generate_inner
        short["enum"] = full["properties"]["type"]["enum"] = [name for name in TOOLS if name not in PLUGINS]
        full["anyOf"] = [generate(TOOLS[name].__pydantic_core_schema__) for name in short["enum"]]
        full.pop("additionalProperties", None)
        return reference


class BrushSettings(ToolSpec):
    """Drag over marks to select them."""

    takes_drags = True
    type: Literal["brush"]
    shape: Literal["rectangle", "lasso", "sphere", "box"] = "rectangle"
    """What it draws. Along an axis, it draws a range."""
    mode: BrushMode = "replace"
    """What each stroke does to the selection."""
    radius: Length = 0.06
    """The radius of a sphere, in metres."""
    lines: Literal["vertices", "whole", "both"] = "whole"
    """What it takes of a line: its vertices, all of it, or all of it if it passes through both hands' spheres."""

    @property
    def status(self) -> str:
        return f"Brush: {self.shape}"


class HandlesSettings(ToolSpec):
    """Drag the ends of an axis.

    On even when not listed.
    """

    is_always_on = True
    type: Literal["handles"]
    action: Literal["filter", "rescale", "off"] = "filter"
    """What the handles do."""


class ProbeSettings(ToolSpec):
    """Reads the data values at any position."""

    type: Literal["probe"]

    @property
    def writes_at_pointer(self) -> bool:
        return True


class ScapticsSettings(ToolSpec):
    """Feel the density of the marks as vibration."""

    implied_by = ("haptic", "sound")
    type: Literal["scaptics"]
    bandwidth: Length | None = None
    """The standard deviation of the density's kernel, in the view's metres; by default, cross-validated."""
    voxels: Annotated[int, Field(ge=8, le=128)] = 64
    """How many voxels lie along each side of the density's grid."""
    gain: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Multiplies the vibration, which suits a Vive as it is."""
    continuous: bool = False
    """Vibrates smoothly, and not in six steps."""
    show: Literal["nothing", "volume", "slice"] = "nothing"
    """How the density is drawn."""


class PlaneSettings(ToolSpec):
    """Hold a plane that enlarges the marks near it."""

    type: Literal["plane"]
    thickness: Length = 0.02
    """The thickness of the slab that it highlights, in metres."""
    factor: Factor = 3.0
    """How many times as large the points in the slab are."""
    cut: Literal["nothing", "slab", "behind"] = "nothing"
    """Shows only the slab, or only the slab and what lies behind it."""
    center: Vector | None = None
    """Leaves the plane at this point of `view`, in frame units. Without it, the plane follows the hand."""
    normal: Vector = Field([0.0, 0.0, 1.0])
    """The direction of its front, along the view's axes."""

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if not any(self.normal):
            raise ValueError('"normal" has no direction. Write one such as [0, 0, 1].')
        return self


class AxesSettings(ToolSpec):
    """Pull axes off a shelf, and put them together into plots."""

    type: Literal["axes"]
    fields: Annotated[list[Text], Field(min_length=1, max_length=60)] | None = None
    """The columns on the shelf; by default, the first 60."""
    color: Text | None = None
    """The column that colours the plots made from it."""
    position: Vector | None = None
    """The middle of the shelf, in metres."""

    def named_columns(self) -> list[tuple[KeyPath, str | None]]:
        return [*((("fields", index), name) for index, name in enumerate(self.fields or ())), (("color",), self.color)]


class FanSettings(ToolSpec):
    """Spread a view's facets between two hands."""

    type: Literal["fan"]
    along: Literal["line", "curve"] = "line"
    """What the facets are spread along."""


class PadsSettings(ToolSpec):
    """Drop a view on a pad to resize it, or a bar to see its rows."""

    type: Literal["pads"]
    position: Vector | None = None
    """The middle of the row of pads, in metres."""


class DrillSettings(ToolSpec):
    """Click a tree's node to go in or out, or a graph's to collapse its cluster."""

    type: Literal["drill"]


class FocusSettings(ToolSpec):
    """The keys of the tools that act on a ball round a point."""

    reach: Length | None = None
    """The radius in the view's metres: 0.2 for a lens, or 0.06 for `labels`."""
    center: Vector | None = None
    """Leaves it at this point of `view`, in frame units. Without it, it follows the hand."""


class FisheyeSettings(FocusSettings):
    """Magnifies what is round the pointer."""

    bends_marks = True
    type: Literal["fisheye"]
    factor: Factor = 3.0
    """How much it magnifies at its middle."""


class EdgelensSettings(FocusSettings):
    """Bends edges and links away from the pointer."""

    bends_marks = True
    type: Literal["edgelens"]


class LabelsSettings(FocusSettings):
    """Names the marks round the pointer."""

    type: Literal["labels"]
    field: Text | None = None
    """The column that it writes; by default `name`, the first of the tooltip, or the first text."""

    @property
    def writes_at_pointer(self) -> bool:
        return self.center is None

    def named_columns(self) -> list[tuple[KeyPath, str | None]]:
        return [(("field",), self.field)]


class PluginSettings(ToolSpec):
    """A tool from another package."""

    options: dict[str, Any] = Field(default_factory=dict)
    """The tool's own settings."""


LENSES = tuple(name for name, model in TOOLS.items() if model.bends_marks)


def has_lens(tools: list[ToolSpec]) -> bool:
    return any(tool.bends_marks for tool in tools)
