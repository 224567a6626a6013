"""The spec's models of channels, their scales and their guides."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, create_model, model_validator

from immviz.channels import CHANNELS, Keys
from immviz.spec.base import Model, Scalar, Text
from immviz.spec.inline import InlineTransforms

FieldType = Literal["quantitative", "temporal", "ordinal", "nominal"]
ScaleType = Literal[
    "linear", "log", "symlog", "sqrt", "pow", "time", "band", "point", "ordinal", "quantize", "quantile",
    "threshold",
]  # fmt: skip


class Scale(Model):
    """How a field's values become positions, colours, sizes or opacities."""

    type: ScaleType | None = None
    """By default `linear` for numbers (`sqrt` on size, so that area follows the value), `time` for dates,
    and `point` or `ordinal` for categories. `quantize`, `quantile` and `threshold` sort numbers into bins."""
    domain: Annotated[list[Scalar], Field(min_length=1)] | None = None
    """In data units, used exactly: two ends, three for diverging colours, a stop for each colour, size or opacity in
    `range`, the categories in order, or the cuts of a `threshold` scale. Dates are ISO 8601."""
    domain_mid: Scalar | None = None
    """The value that takes the middle colour of a diverging scheme."""
    range: Annotated[list[Scalar], Field(min_length=1)] | None = None
    """What the domain maps to: frame units, colours, sizes or opacities."""
    scheme: Text | None = None
    """A named colour scheme, such as `viridis`, `redblue` or `tableau10`."""
    reverse: bool = False
    """Turns the range round."""
    nice: bool | None = None
    """Widens a domain taken from the data to round ends. On by default for positions."""
    zero: bool | None = None
    """Widens a domain taken from the data to include zero. On by default for sizes, and for the lengths of bars
    and areas. On a log scale their axis starts below the least value instead, unless this is false."""
    clamp: bool | None = None
    """Moves values outside the domain to its nearest end. On by default, except for positions."""
    exponent: Annotated[float, Field(gt=0, le=100)] | None = None
    """The power of a `pow` scale; 1 by default."""
    base: Annotated[float, Field(ge=2, le=1e6)] | None = None
    """The base of a `log` scale's ticks; 10 by default."""
    constant: Annotated[float, Field(gt=0)] | None = None
    """How far from zero a `symlog` scale stays nearly linear; 1 by default."""
    padding: Annotated[float, Field(ge=0, le=1)] | None = None
    """Room at the ends of a `point` scale (0.5 by default) or round the bands of a `band` scale (0.2 for bars,
    else 0), in steps."""
    padding_inner: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The gaps between a `band` scale's bands, as a share of a step, in place of `padding`."""
    padding_outer: Annotated[float, Field(ge=0, le=10)] | None = None
    """The room at the ends of a `band` scale, in steps, in place of `padding`."""
    domain_min: Scalar | None = None
    """The low end of a domain whose high end comes from the data."""
    domain_max: Scalar | None = None
    """The high end of a domain whose low end comes from the data."""
    count: Annotated[int, Field(ge=2, le=64)] | None = None
    """How many bins a `quantize` or `quantile` scale has; by default the length of `range`, or 5."""


class Guide(Model):
    title: Text | None = None
    """The heading; the field's name by default, and none when null."""
    format: Annotated[str, Field(max_length=60)] | None = None
    """A number format such as `.1%` or `$,.0f`, or a date format such as `%b %Y`."""
    tick_count: Annotated[int, Field(ge=1, le=50)] | None = None
    """About how many values to label."""
    values: Annotated[list[Scalar], Field(max_length=200)] | None = None
    """The values to label, in data units."""


class Axis(Guide):
    """The ticks, labels and grid of a position channel."""

    grid: bool = True
    """Whether the ticks continue as lines across the walls. In a flat view, categories have them only if asked."""
    labels: bool = True
    """Whether to draw the axis itself, with its labels and title; the grid stays either way."""


class Legend(Guide):
    """The key to a colour, size or opacity channel."""


class Channel(InlineTransforms):
    model_config = ConfigDict(json_schema_extra={"minProperties": 1, "not": {"required": ["field", "value"]}})
    shorthand = "field"

    field: Text | None = None
    """The column to show."""
    value: Scalar | None = None
    """One value for every mark: frame units, a CSS colour, a diameter, or an opacity from 0 to 1."""
    type: FieldType | None = None
    """How to treat the column; by default as it was read."""
    title: Text | None = None
    """The heading of the axis or legend."""
    scale: Scale | None = Field(default_factory=Scale)
    """How values are mapped. With null the column holds the colours, sizes or frame units themselves."""

    @model_validator(mode="after")
    def _field_or_value(self) -> Self:
        if self.field is None and self.value is None and self.needs_field:
            raise ValueError('give a "field" to show, or a constant "value". In YAML, put "#rrggbb" in quotes.')
        if self.field is not None and self.value is not None:
            raise ValueError('give "field" or "value", not both.')
        return self


class PositionChannel(Channel):
    """A column, or a constant, along one axis of the frame."""

    axis: Axis | None = Field(default_factory=Axis)
    """The axis; null hides it."""


class StyleChannel(Channel):
    """A column, or a constant, shown in the look of the marks."""

    legend: Legend | None = Field(default_factory=Legend)
    """The legend; null hides it."""


class PlainChannel(Channel):
    """A column, or a constant, that has no axis or legend of its own."""


class TextChannel(Channel):
    """A column, or a constant, written out."""

    format: Annotated[str, Field(max_length=60)] | None = None
    """A number format such as `.1%`, or a date format such as `%b %Y`."""


class OffsetChannel(Channel):
    """Moves marks along an axis: a column spreads them across their category's band, and a constant is in frame
    units."""


class FeltChannel(Model):
    """What is felt or heard at a hand: the density of the marks there, or a column's mean among them."""

    shorthand = "field"

    field: Text | None = None
    """The column of numbers or dates."""
    density: bool = False
    """Takes the density, in place of a column."""
    domain: Annotated[list[Scalar], Field(min_length=2, max_length=2)] | None = None
    """The values that give the least and the most; the column's ends by default."""

    @model_validator(mode="after")
    def _field_or_density(self) -> Self:
        if (self.field is None) != self.density or (self.density and self.domain):
            raise ValueError('give a "field", with or without a "domain", or else "density: true".')
        return self


class SoundChannel(FeltChannel):
    """A tone whose pitch follows the density of the marks at a hand, or a column's mean among them."""

    range: Annotated[list[Annotated[float, Field(ge=40, le=8000)]], Field(min_length=2, max_length=2)] = Field(
        [220.0, 880.0]
    )
    """The pitches for the least and the most, in hertz."""


Several = Annotated[
    list[PlainChannel],
    BeforeValidator(
        lambda given: given if isinstance(given, list) else [given],
        json_schema_input_type=list[PlainChannel] | PlainChannel,
    ),
]


_MODELS: dict[Keys, Any] = {
    "position": PositionChannel,
    "style": StyleChannel,
    "offset": OffsetChannel,
    "plain": PlainChannel,
    "text": TextChannel,
    "several": Several,
    "haptic": FeltChannel,
    "sound": SoundChannel,
}

if TYPE_CHECKING:  # type checkers can't see generated fields

    class _ChannelFields(Model):
        def __getattr__(self, name: str) -> Any: ...

else:
    _ChannelFields = create_model(
        "_ChannelFields",
        __base__=Model,
        **{
            name: (_MODELS[channel.keys] | None, Field(None, description=channel.description))
            for name, channel in CHANNELS.items()
            if channel.keys
        },
    )


class Encoding(_ChannelFields):
    """Which column goes to which channel. The position channels given make the frame 1D, 2D or 3D."""

    def channels(self) -> list[tuple[str, tuple[str | int, ...], Channel]]:
        """Returns each channel given: its name in Python, its path within the encoding, and itself."""
        return [
            (name, (key, index) if isinstance(given, list) else (key,), channel)
            for name, given in self
            for key in [self.key_of(name)]
            for index, channel in enumerate(given if isinstance(given, list) else [given])
            if isinstance(channel, Channel)
        ]
