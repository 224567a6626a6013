"""What every spec model shares: strictness, camelCase keys and shorthand."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any, ClassVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)
from pydantic.alias_generators import to_camel
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from immviz.plugins import installed, load_plugin
from immviz.problems import quoted, suggest


class Model(BaseModel):
    model_config = ConfigDict(
        alias_generator=lambda name: to_camel(name) if "_" in name else name,
        allow_inf_nan=False,
        defer_build=True,
        extra="forbid",
        frozen=True,
        strict=True,
    )

    shorthand: ClassVar[str | None] = None
    """The key that a bare string stands for."""

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, value: object) -> object:
        return cls.long_form(value)

    @classmethod
    def long_form(cls, value: Any) -> Any:
        """The mapping that text is short for. Any other value is returned as it is."""
        return {cls.shorthand: value} if cls.shorthand and isinstance(value, str) else value

    @classmethod
    def short_form(cls, value: dict[str, Any]) -> Any:
        return value[cls.shorthand] if cls.shorthand and value.keys() == {cls.shorthand} else value

    @classmethod
    def descendants(cls) -> list[type["Model"]]:
        """This model, and every model that derives from it."""
        return [cls, *(model for child in cls.__subclasses__() for model in child.descendants())]

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        reference = handler(core)
        schema = handler.resolve_ref_schema(reference)
        if cls.shorthand and "properties" in schema:
            full = dict(schema)
            short = {key: part for key, part in full["properties"][cls.shorthand].items() if key != "default"}
            if "anyOf" in short:
                short |= short.pop("anyOf")[0]
            schema.clear()
            schema.update(description=full["description"], anyOf=[short, full])
        return reference

    @classmethod
    def variants(cls) -> Iterable[type["Model"]]:
        """The models that may stand where this one is expected."""
        return (cls,)

    @classmethod
    def key_of(cls, name: str) -> str:
        """How a spec writes the field with this name."""
        return cls.model_fields[name].alias or name

    def given(self, name: str) -> bool:
        return name in self.model_fields_set


def annotations_of(model: type[Model]) -> dict[str, Any]:
    """The type of each key that the model or a variant of it takes. The first to declare a key decides."""
    annotations: dict[str, Any] = {}
    for variant in model.variants():
        for name, field in variant.model_fields.items():
            annotations.setdefault(field.alias or name, field.annotation)
    return annotations


def parts_of(annotation: Any) -> Iterator[Any]:
    """A type and all the types in it, outermost first."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def models_of(annotation: Any) -> list[type[Model]]:
    return [part for part in parts_of(annotation) if isinstance(part, type) and issubclass(part, Model)]


def _check_scalar(value: object) -> object:
    if isinstance(value, str | bool) or (isinstance(value, int) and abs(value) < 1e308):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise ValueError(f"expected a finite number, text, true or false, not {quoted(value)}.")


Scalar = Annotated[
    float | str | bool,
    PlainValidator(_check_scalar),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"type": ["number", "string", "boolean"]}),
]
Text = Annotated[str, Field(max_length=1000)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
Length = Annotated[float, Field(ge=1e-3, le=1e4)]
Share = Annotated[float, Field(ge=0, le=1)]
Vector = Annotated[list[Coordinate], Field(min_length=3, max_length=3)]


def registered(noun: str, names: Callable[[], Iterable[str]], group: str | None = None) -> AfterValidator:
    """A validator that accepts the names in a registry, and those that packages offer in a `group` of entry points."""

    def check(value: str) -> str:
        if group and value not in names():
            load_plugin(group, value, names)
        if value not in names():
            options = dict.fromkeys([*names(), *(installed(group) if group else ())])
            raise ValueError(f"no {noun} {quoted(value)}. {suggest(value, options)}")
        return value

    return AfterValidator(check)


def written_as(forms: object, expand: Callable[[Any], object]) -> BeforeValidator:
    """Lets one key take several forms. They become the long one first, so that a mistake gets only one message."""
    return BeforeValidator(expand, json_schema_input_type=forms)


def enum_schema(names: Iterable[str]) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "enum": [*dict.fromkeys(names)]})
