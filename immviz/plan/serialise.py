"""Writes a plan as JSON and one run of bytes that holds its arrays, and reads it back. The format is internal."""

import json
import math
from dataclasses import is_dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from immviz.plan import blocks, contents, model, selection, warp
from immviz.plan.model import RenderPlan
from immviz.plan.structs import Struct
from immviz.problems import refuse

VERSION = 1
_TYPES = {
    name: kind
    for module in (blocks, contents, model, selection, warp)
    for name, kind in vars(module).items()
    if isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, IntEnum))
}
_BLOCKS = {block.wgsl: block for block in vars(blocks).values() if isinstance(block, Struct)}


def dump_plan(plan: RenderPlan) -> tuple[str, bytes]:
    """Returns the JSON and the bytes. The JSON also has the layout of every block, for an executor to fill them."""
    data, block_names = bytearray(), {block.dtype: name for name, block in _BLOCKS.items()}

    def place(content: bytes) -> list[int]:
        data.extend(bytes(-len(data) % 16) + content)
        return [len(data) - len(content), len(content)]

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            dtype = block_names[value.dtype] if value.dtype.names else value.dtype.str
            return {"$": "array", "dtype": dtype, "shape": value.shape, "at": place(value.tobytes())}
        if isinstance(value, np.generic):
            return encode(value.item())
        if isinstance(value, bytes):
            return {"$": "bytes", "at": place(value)}
        if isinstance(value, IntEnum):
            return {"$": type(value).__name__, "value": int(value)}
        if isinstance(value, float) and not math.isfinite(value):
            return {"$": "float", "value": str(value)}
        if isinstance(value, tuple):
            return [*map(encode, value)]
        if is_dataclass(value) or isinstance(value, dict):
            kind, fields = ("dict", value) if isinstance(value, dict) else (type(value).__name__, vars(value))
            return {"$": kind, **{name: encode(field) for name, field in fields.items()}}
        return value

    return json.dumps({"version": VERSION, "layouts": _layouts(), "plan": encode(plan)}, allow_nan=False), bytes(data)


def load_plan(text: str, data: bytes) -> RenderPlan:
    def decode(value: Any) -> Any:
        if not isinstance(value, dict):
            return tuple(map(decode, value)) if isinstance(value, list) else value
        kind, fields = value["$"], {name: decode(field) for name, field in value.items() if name != "$"}
        if kind in ("array", "bytes"):
            start, length = fields["at"]
            content = data[start : start + length]
            if kind == "bytes":
                return content
            dtype = _BLOCKS[fields["dtype"]].dtype if fields["dtype"] in _BLOCKS else fields["dtype"]
            return np.frombuffer(bytearray(content), dtype).reshape(fields["shape"])
        return float(fields["value"]) if kind == "float" else dict(fields) if kind == "dict" else _TYPES[kind](**fields)

    saved = json.loads(text)
    if (saved["version"], saved["layouts"]) != (VERSION, _layouts()):
        raise refuse("the plan was written by another version of immviz. Compile its spec again.")
    plan: RenderPlan = decode(saved["plan"])
    return plan


def _layouts() -> dict[str, Any]:
    """Returns each block's size, and the offset, scalar type and shape of each of its fields."""

    def layout(dtype: np.dtype[Any]) -> dict[str, Any]:
        fields = {
            name: {"offset": offset, "shape": [*kind.shape], "type": layout(kind) if kind.names else kind.base.str}
            for name, (kind, offset, *_) in (dtype.fields or {}).items()
        }
        return {"size": dtype.itemsize, "fields": fields}

    return {name: layout(block.dtype) for name, block in _BLOCKS.items()}
