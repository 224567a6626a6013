"""Speeds up wgpu's first calls, which takes about half a second off the start.

The first time that wgpu names each of its C types, cffi parses all of wgpu's typedefs again. A plain typedef, or a
pointer to one, or an array of one, can be looked up instead.
"""

import re
from typing import Any

_SIMPLE_TYPE = re.compile(r"(\w+) ?(\*|\[\])?")


def skip_reparsing(ffi: Any) -> None:
    """Makes cffi look simple types up. Does nothing if its internals are not as expected."""
    from cffi import model

    parser = getattr(ffi, "_parser", None)
    declarations = getattr(parser, "_declarations", None)
    if parser is None or not isinstance(declarations, dict):
        return
    parse_type = parser.parse_type

    def look_up(text: str) -> Any:
        match = _SIMPLE_TYPE.fullmatch(text)
        declared = match and declarations.get(f"typedef {match[1]}")
        if not (match and isinstance(declared, tuple) and isinstance(declared[0], model.BaseTypeByIdentity)):
            return parse_type(text)
        if match[2] == "*":
            return model.PointerType(declared[0])
        return model.ArrayType(declared[0], None) if match[2] else declared[0]

    parser.parse_type = look_up
