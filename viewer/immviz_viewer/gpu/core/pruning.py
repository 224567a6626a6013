"""Dead-code elimination: removes from a shader the branches that its overrides decide, and reads of absent channels.

Drivers inline every call before they fold constants, so code that never runs would be most of the time to a first
picture. Removed text becomes spaces, which keeps the lines and columns of error messages right.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from immviz.plan.blocks import NO_SCALES

_COMMENT = re.compile(r"//[^\n\v\f\r\x85\u2028\u2029]*|/\*")
_COMMENT_EDGE = re.compile(r"/\*|\*/")
_OVERRIDE = re.compile(r"override\s+(\w+)\s*(?::\s*\w+\s*)?=\s*(true|false|1u)\s*;")
_LITERALS = {"false": 0, "true": 1, "1u": 1}
_LOCAL = re.compile(r"(?:let\b|const\b|var\b(?:\s*<[^>]*>)?)\s*(\w+)")
_PARAMETER = re.compile(r"[(),]\s*(\w+)\s*:")
_STRUCTURE = re.compile(r"[{}]|if\b(?<!\wif)(?![^{;]*;)")  # but not `break if`, which has no block
_TOKEN = re.compile(r"\w+|&&|\|\||\S")
_ELSE = re.compile(r"\s*else\b")
_LAST_RETURN = re.compile(r"\breturn\b[^;{}]*;\s*\}$")
_CHANNEL_READ = re.compile(r"number_or(?<!\wnumber_or)\s*\(\s*\w+\s*\.\s*\w+\s*,\s*(\w+_SCALES)\s*,\s*\w+\s*,")


def pruned(source: str, constants: Mapping[str, float]) -> str:
    """The source as specialised for the overrides in `constants`. Others keep their defaults."""
    try:
        code = _without_comments(source)
        values = _override_values(code, constants)
        for start, end in list(_dead_spans(code, values)):
            code = code[:start] + _blank(code[start:end]) + code[end:]
    except (IndexError, KeyError, StopIteration, ValueError):
        return source  # its brackets don't match, which the compiler explains better

    def specialised(read: re.Match[str]) -> str:
        first_line, *rest = _blank(read[0]).partition("\n")
        return "absent_number(".ljust(len(first_line)) + "".join(rest) if values.get(read[1]) == NO_SCALES else read[0]

    return _CHANNEL_READ.sub(specialised, code)


def _blank(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))


def _without_comments(source: str) -> str:
    parts, end = [], 0
    while comment := _COMMENT.search(source, end):
        parts.append(source[end : comment.start()])
        end, depth = comment.end(), int(comment[0] == "/*")
        while depth:  # block comments nest
            edge = next(_COMMENT_EDGE.finditer(source, end))
            end, depth = edge.end(), depth + (1 if edge[0] == "/*" else -1)
        parts.append(_blank(source[comment.start() : end]))
    return "".join(parts) + source[end:]


def _override_values(code: str, constants: Mapping[str, float]) -> dict[str, float]:
    """The value of each override that is a switch or a set of scales, unless a local name may shadow it."""
    values = {name: constants.get(name, _LITERALS[default]) for name, default in _OVERRIDE.findall(code)}
    return {name: values[name] for name in values.keys() - _LOCAL.findall(code) - set(_PARAMETER.findall(code))}


def _dead_spans(code: str, values: Mapping[str, float]) -> Iterator[tuple[int, int]]:
    """The ranges of text to remove. Of an `if` that is decided, only the block that runs is left."""
    closing, opened, ifs = {}, [], []
    for token in _STRUCTURE.finditer(code):
        if token[0] == "{":
            opened.append(token.start())
        elif token[0] == "}":
            closing[opened.pop()] = token.end()
        else:
            ifs.append((token.start(), opened[-1]))
    for start, enclosing in ifs:
        body, block_end = code.index("{", start), closing[enclosing] - 1  # a condition has no braces
        end, holds = closing[body], _evaluate(_TOKEN.findall(code, start + len("if"), body), values)
        if holds:
            yield start, body
            last = end
            while _ELSE.match(code, last):
                last = closing[code.index("{", last)]
            always_returns = _LAST_RETURN.search(code, body, end) and not code[:start].rstrip().endswith("else")
            # A loop's `continuing` block may still be reached, and may use what is declared before it.
            yield end, block_end if always_returns and "continuing" not in code[last:block_end] else last
        elif holds is False and (otherwise := _ELSE.match(code, end)):
            yield start, otherwise.end()
        elif holds is False:  # the braces stay, as an `else` may come before
            yield from ((start, body), (body + 1, end - 1))


def _evaluate(tokens: Sequence[str], values: Mapping[str, float]) -> bool | None:
    """A condition's value, or None if anything but overrides would have to be evaluated to find it."""
    depth, outermost = 0, []
    for index, token in enumerate(tokens):
        depth += (token == "(") - (token == ")")
        if depth == 0:
            outermost.append(index)
    for index in outermost:
        if tokens[index] in ("&&", "||"):  # WGSL doesn't let the two be mixed without brackets
            left = _evaluate(tokens[:index], values)
            is_settled = left is None or left == (tokens[index] == "||")
            return left if is_settled else _evaluate(tokens[index + 1 :], values)
    if tokens[0] == "!":
        operand = _evaluate(tokens[1:], values)
        return None if operand is None else not operand
    if tokens[0] == "(" and len(outermost) == 1:
        return _evaluate(tokens[1:-1], values)
    return bool(values[tokens[0]]) if len(tokens) == 1 and tokens[0] in values else None
