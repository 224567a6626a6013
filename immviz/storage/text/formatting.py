"""New text for a value, laid out as a person would write it."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from immviz.editing.values import has_mappings

WIDTH = 120

# Other YAML readers take the last four for true and false.
_RESERVED = {"null", "true", "false", "yes", "no", "on", "off"}
_PLAIN_START = re.compile(r"[^\W\d]|[/$(]|\.\.?/|~/")
_NOT_PLAIN = re.compile(r": | #|[: ]\Z")
_NOT_PLAIN_IN_FLOW = re.compile(r"[\[\]{},:?]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_SPREAD_OUT = ("views", "layers", "encoding", "datasets")


@dataclass(frozen=True)
class YamlStyle:
    indent: int = 2
    dash_indent: int = 2

    def entry(self, key: str | int, value: Any, column: int, label: str = "", parent: str | int = "") -> str:
        """The lines of a key and its value, or of a list's item. `label` is the key as it was written."""
        head = " " * column + ("-" if isinstance(key, int) else f"{label or yaml_scalar(key)}:")
        line = f"{head} {yaml_inline(value, in_flow=False)}\n"
        if not (value and isinstance(value, dict | list)):
            return line
        if isinstance(value, list) and not has_mappings(value):
            return line if len(line) <= WIDTH else _wrapped(head, list(map(yaml_inline, value)), column + self.indent)
        is_spread = key in _SPREAD_OUT or parent in ("views", "layers") or _holds_list_of_mappings(value)
        if len(line) <= WIDTH and not is_spread:
            return line
        if isinstance(key, int):
            return dashed(self.block(value, column + 2, key), column)
        indent = self.dash_indent if isinstance(value, list) else self.indent
        return f"{head}\n{self.block(value, column + indent, key)}"

    def block(self, value: Any, column: int = 0, parent: str | int = "") -> str:
        members = value.items() if isinstance(value, dict) else enumerate(value)
        return "".join(self.entry(key, item, column, parent=parent) for key, item in members)


def _holds_list_of_mappings(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_list_of_mappings, value.values()))
    return isinstance(value, list) and has_mappings(value)


def _wrapped(head: str, items: list[str], column: int) -> str:
    lines = [f"{head} [{items[0]}"]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + 3 <= WIDTH:
            lines[-1] += f", {item}"
        else:
            lines.append(" " * column + item)
    return ",\n".join(lines) + "]\n"


def dashed(block: str, column: int) -> str:
    """The block, with a dash on the first line that is no comment."""
    return re.sub(rf"(?m)^ {{{column + 1}}}(?= *[^ #\n])", " " * column + "-", block, count=1)


def yaml_inline(value: Any, in_flow: bool = True, quote: str = "") -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{yaml_inline(key)}: {yaml_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(yaml_inline, value)) + "]"
    return yaml_scalar(value, in_flow, quote)


def yaml_scalar(value: Any, in_flow: bool = False, quote: str = "") -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value).replace("inf", ".inf").replace("nan", ".nan")
    if not isinstance(value, str):
        return json.dumps(value)
    if value.isprintable():
        is_plain = _PLAIN_START.match(value) and value.lower() not in _RESERVED and not _NOT_PLAIN.search(value)
        if is_plain and quote not in ("'", '"') and not (in_flow and _NOT_PLAIN_IN_FLOW.search(value)):
            return value
        if quote == "'" or (quote != '"' and '"' in value):
            return "'" + value.replace("'", "''") + "'"
    return "".join(char if char.isprintable() else _escaped(char) for char in json.dumps(value, ensure_ascii=False))


def _escaped(char: str) -> str:
    return f"\\u{ord(char):04x}" if ord(char) < 0x10000 else f"\\U{ord(char):08x}"


def yaml_text_block(value: Any, sign: str, column: int) -> str | None:
    """Text in the style of | or >, if that can hold it."""
    if not isinstance(value, str):
        return None
    lines = value.removesuffix("\n").split("\n")
    if not (lines[0][:1].strip() and lines[-1].strip() and all(line.isprintable() for line in lines)):
        return None
    header = (sign if len(lines) == 1 else "|") + ("" if value.endswith("\n") else "-")
    return "".join(f"{line}\n" for line in (header, *(" " * column + line if line else "" for line in lines)))


@dataclass(frozen=True)
class JsonStyle:
    indent: str = "  "
    comma: str = ", "
    colon: str = ": "

    def inline(self, value: Any) -> str:
        text = json.dumps(value, ensure_ascii=False, separators=(self.comma, self.colon))
        return _SURROGATE.sub(lambda match: _escaped(match[0]), text)

    def laid_out(self, value: Any, margin: str, taken: int = 0) -> str:
        """The value's text: on one line if it fits after `margin` and `taken` more columns."""
        line = self.inline(value)
        is_spread = value and (isinstance(value, dict) or (isinstance(value, list) and has_mappings(value)))
        if not is_spread or len(margin) + taken + len(line) < WIDTH:
            return line
        return self.spread(value, margin)

    def spread(self, value: Any, margin: str = "") -> str:
        inner = margin + self.indent
        if isinstance(value, dict):
            brackets, members = "{}", [(self.inline(key) + self.colon, item) for key, item in value.items()]
        else:
            brackets, members = "[]", [("", item) for item in value]
        lines = ",\n".join(inner + label + self.laid_out(item, inner, len(label)) for label, item in members)
        return f"{brackets[0]}\n{lines}\n{margin}{brackets[1]}"
