"""One declaration gives both a numpy dtype and the WGSL struct with the same layout."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


@dataclass(frozen=True)
class Type:
    """A WGSL type, with the numpy dtype of the same layout. `type[n]` is an array of it."""

    wgsl: str
    dtype: np.dtype[Any]
    align: int

    def __getitem__(self, length: int) -> "Type":
        return Type(f"array<{self.wgsl}, {length}>", np.dtype((self.dtype, (length,))), self.align)


@dataclass(frozen=True)
class Struct(Type):
    declaration: str

    def zeros(self, count: int = 1) -> Records:
        return np.zeros(count, self.dtype)


F32 = Type("f32", np.dtype("<f4"), 4)
U32 = Type("u32", np.dtype("<u4"), 4)
VEC2 = Type("vec2f", np.dtype(("<f4", (2,))), 8)
VEC3 = Type("vec3f", np.dtype(("<f4", (3,))), 16)
VEC4 = Type("vec4f", np.dtype(("<f4", (4,))), 16)
UVEC2 = Type("vec2u", np.dtype(("<u4", (2,))), 8)
UVEC4 = Type("vec4u", np.dtype(("<u4", (4,))), 16)
MAT4 = Type("mat4x4f", np.dtype(("<f4", (4, 4))), 16)
"""Stored by columns: assign the transpose of a numpy matrix."""


def struct(name: str, /, **members: Type) -> Struct:
    """Declares a struct. It is padded to 16 bytes, so that it can be the element of a uniform array."""
    offsets, end = [], 0
    for member in members.values():
        offsets.append(end + -end % member.align)
        end = offsets[-1] + member.dtype.itemsize
    layout = {
        "names": list(members),
        "formats": [member.dtype for member in members.values()],
        "offsets": offsets,
        "itemsize": end + -end % 16,
    }
    # Each member's size reaches to the next, which pins WGSL's offsets to numpy's.
    sizes = np.diff([*offsets, end + -end % 16])
    lines = (
        f"    @size({size}) {key}: {member.wgsl},\n" for (key, member), size in zip(members.items(), sizes, strict=True)
    )
    declaration = f"struct {name} {{\n{''.join(lines)}}}\n"
    return Struct(name, np.dtype(layout), 16, declaration)  # type: ignore[call-overload]
