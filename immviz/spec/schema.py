"""The JSON Schema, generated from the models."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from immviz.spec.scene import Spec


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema = Spec.model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, **_unwrap_lines(schema), "title": "immviz spec"}


def schema_text() -> str:
    return json.dumps(json_schema(), indent=2) + "\n"


def _unwrap_lines(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _unwrap_lines(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_unwrap_lines(item) for item in node]
    return " ".join(node.split()) if isinstance(node, str) else node
