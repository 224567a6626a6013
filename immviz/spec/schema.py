"""The JSON Schema, generated from the models."""

import ast
import contextlib
import inspect
import json
import textwrap
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from immviz.spec.base import Model
from immviz.spec.scene import Spec


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    _describe_fields()
    schema = Spec.model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, **_unwrap_lines(schema), "title": "immviz spec"}


def schema_text() -> str:
    return json.dumps(json_schema(), indent=2) + "\n"


@cache
def _describe_fields() -> None:
    """The docstring under each field becomes its description. Pydantic can do this, but at every start, and slowly."""
    models = Model.descendants()
    docstrings = {model: _field_docstrings(model) for model in models}
    for model in models:
        for name, field in model.model_fields.items():
            written = (docstrings[base][name] for base in model.__mro__ if name in docstrings.get(base, ()))
            field.description = next(written, field.description)
    for model in models:
        model.__pydantic_complete__ = False
        with contextlib.suppress(AttributeError):
            del model.__pydantic_core_schema__
    for model in models:
        model.model_rebuild(force=True)


def _field_docstrings(model: type[Model]) -> dict[str, str]:
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(model))).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): str(text.value.value)
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr) and isinstance(text.value, ast.Constant)
    }


def _unwrap_lines(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _unwrap_lines(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_unwrap_lines(item) for item in node]
    return " ".join(node.split()) if isinstance(node, str) else node
