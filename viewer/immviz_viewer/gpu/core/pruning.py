"""Takes out of a shader what its constants switch off.

Drivers inline every call before they fold constants, so code that never runs would be most of the time to a first
picture. What is left keeps its lines and columns, for error messages.
"""

import re
from collections.abc import Mapping

_SWITCH = re.compile(r"^override (\w+): bool = false;", re.MULTILINE)
_BRANCH = re.compile(r"^    if (\w+)(?: && .*)? \{\n(?:        .*\n)*    \}$", re.MULTILINE)
_EARLY_RETURN = re.compile(r"^(    if !(\w+) \{)(\n        return .*;\n)(    \}\n(?:    .*\n)*)(?=\}$)", re.MULTILINE)
_OPTIONAL_CHANNEL = re.compile(r"\bnumber_or\(layer\.\w+, (\w+_SCALES), row,")
_ABSENT = 1


def pruned(source: str, constants: Mapping[str, float]) -> str:
    off = {name for name in _SWITCH.findall(source) if not constants.get(name)}
    source = _BRANCH.sub(lambda found: _blank(found[0]) if found[1] in off else found[0], source)
    source = _EARLY_RETURN.sub(
        lambda found: found[3] + _blank(found[4]) if found[2] in off else found[0],
        source,
    )
    return _OPTIONAL_CHANNEL.sub(
        lambda found: (
            "absent_number(".ljust(len(found[0])) if constants.get(found[1], _ABSENT) == _ABSENT else found[0]
        ),
        source,
    )


def _blank(text: str) -> str:
    return "\n" * text.count("\n")
