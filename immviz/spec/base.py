"""What every spec model shares: strictness, camelCase keys and shorthand."""

import math
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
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
        return {cls.shorthand: value} if cls.shorthand and isinstance(value, str) else value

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
    """Accepts the names in a registry, and those that installed packages offer in a `group` of entry points."""

    def check(value: str) -> str:
        if group and value not in names():
            load_plugin(group, value, names)
        if value not in names():
            options = dict.fromkeys([*names(), *(installed(group) if group else ())])
            raise ValueError(f"no {noun} {quoted(value)}. {suggest(value, options)}")
        return value

    return AfterValidator(check)


def enum_schema(names: Iterable[str]) -> WithJsonSchema:
    schema: dict[str, Any] = {"type": "string", "enum": list(dict.fromkeys(names))}
    return WithJsonSchema(schema)
