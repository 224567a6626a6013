"""Finds WGSL files and follows their `#include` lines."""

import re
from functools import cache
from pathlib import Path

from immviz.plan.blocks import channel_overrides, wgsl_source

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_GENERATED = {"blocks": wgsl_source, "channels": channel_overrides}
_PACKAGE = Path(__file__).parents[1]
# The wheel carries the shaders inside the package, and a checkout has them at its top.
SHADER_FOLDER = _PACKAGE / "wgsl" if (_PACKAGE / "wgsl").is_dir() else _PACKAGE.parents[1] / "wgsl"


@cache
def shader_source(*names: str) -> str:
    """The files, and each file that they include, once."""
    seen: set[str] = set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = _GENERATED[name]() if name in _GENERATED else (SHADER_FOLDER / name).read_text(encoding="utf-8")
        return _INCLUDE.sub(lambda match: expand(match[1]), text)

    return "\n".join(map(expand, names))
