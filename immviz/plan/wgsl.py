"""Generates the WGSL for everything in `blocks`, `constants` and the table of channels."""

from collections.abc import Iterator
from enum import EnumType

from immviz.channels import GLYPHS, GPU_CHANNELS, TEXTURES
from immviz.plan import blocks, constants
from immviz.plan.structs import Struct


def declarations() -> Iterator[str]:
    """What `#include "blocks"` gives: the structs, and constants named as in `SCALE_LOG` and `GLYPH_CUBE`."""
    for name, value in (vars(constants) | vars(blocks)).items():
        if isinstance(value, Struct):
            yield from value.declaration.splitlines()
        elif isinstance(value, EnumType):
            prefix = name.removesuffix("Kind").upper()
            yield from (f"const {prefix}_{code} = {getattr(value, code)}u;" for code in value.__members__)
        elif isinstance(value, int | float):
            yield f"const {name} = {value}{'u' if isinstance(value, int) else ''};"
    for prefix, names in (("GLYPH", GLYPHS), ("TEXTURE", TEXTURES)):
        yield from (f"const {prefix}_{name.upper()} = {index}u;" for index, name in enumerate(names))


def mark_inputs() -> Iterator[str]:
    """What `#include "mark_inputs"` gives: bind group 1, and an override for each channel, such as `X_SCALES`."""
    for index, (name, (access, wgsl_type)) in enumerate(blocks.MARK_BINDINGS.items()):
        yield f"@group(1) @binding({index}) var<{'storage' if access == 'read' else access}> {name}: {wgsl_type};"
    yield from (f"override {name.upper()}_SCALES: u32 = {blocks.NO_SCALES}u;" for name in GPU_CHANNELS)
