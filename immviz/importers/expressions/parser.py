"""A tokenizer and a Pratt parser for the subset of JavaScript that Vega expressions are."""

import re
from dataclasses import dataclass
from typing import Literal

from immviz.problems import quoted

MAX_DEPTH = 60
MAX_LENGTH = 10_000

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>0[xX][0-9a-fA-F]{1,13}|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>(?:[^\W\d]|\$)[\w$]*)
    |(?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
    |(?P<symbol>===|!==|>>>|==|!=|<=|>=|&&|\|\||<<|>>|[-+*/%<>!?:.,()\[\]{}&|^~]))""",
    re.VERBOSE | re.DOTALL,
)
_REGEX = re.compile(r"\s*/((?:[^/\\\[]|\\.|\[(?:[^\]\\]|\\.)*\])+)/([a-z]*)")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "v": "\v", "0": "\0", "\n": ""}
_PRECEDENCE = ("||", "&&", "|", "^", "&", "== != === !==", "< > <= >=", "<< >> >>>", "+ -", "* / %")
_BINDING_POWERS = {symbol: power for power, symbols in enumerate(_PRECEDENCE, 2) for symbol in symbols.split()}
_CONDITIONAL, _UNARY = 1, 20
_KEYWORDS = {"true": True, "false": False, "null": None}


class ExpressionError(Exception):
    """An expression that can't be translated. `errors_at` gives it a place in the spec."""


@dataclass(frozen=True)
class Expression:
    """A node of the syntax tree."""

    kind: Literal["literal", "name", "member", "call", "array", "unary", "binary", "conditional"]
    value: str | float | bool | None = None
    """The literal, the name or the operator."""
    parts: tuple["Expression", ...] = ()


def parse(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"this expression is over {MAX_LENGTH:,} characters long. Split it into several steps.")
    parser = _ExpressionParser(text)
    tree = parser.expression(0, 0)
    parser.expect("")
    # A long chain such as a+b+c+… is deep without the parser ever recursing.
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [part for each in level for part in each.parts]
    if level:
        raise _too_deep()
    return tree


def _too_deep() -> ExpressionError:
    return ExpressionError(f"this expression is nested over {MAX_DEPTH} levels deep. Split it into several steps.")


def _unescaped(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        return chr(int(match[1][1:], 16)) if len(match[1]) > 1 else _ESCAPES.get(match[1], match[1])

    text = re.sub(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)", character, text, flags=re.DOTALL)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # joins surrogate pairs


def _number(word: str) -> float:
    if word[:2] in ("0x", "0X"):
        return int(word, 16)
    return int(word) if word.isdigit() and len(word) < 16 else float(word)


class _ExpressionParser:
    def __init__(self, text: str) -> None:
        self.text, self.offset = text.rstrip(), 0

    def peek(self) -> tuple[str, str, int]:
        """The next token's kind, its text and its end."""
        if self.offset >= len(self.text):
            return "end", "", self.offset
        match = _TOKEN.match(self.text, self.offset)
        if match is None or match.lastgroup is None:
            raise self.unexpected("an operator, a name, a number or quoted text")
        return match.lastgroup, match[match.lastgroup], match.end()

    def unexpected(self, wanted: str) -> ExpressionError:
        rest = self.text[self.offset :].lstrip()
        place = f"{quoted(rest[:20])}, character {len(self.text) - len(rest) + 1}" if rest else "the end"
        return ExpressionError(f"not a Vega expression: expected {wanted} at {place}. Check its brackets and quotes.")

    def accept(self, symbol: str) -> bool:
        _, word, end = self.peek()
        if word == symbol:
            self.offset = end
        return word == symbol

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected(quoted(symbol) if symbol else "an operator")

    def expression(self, min_power: int, depth: int) -> Expression:
        """Parses up to the first operator whose binding power is `min_power` or less."""
        if depth > MAX_DEPTH:
            raise _too_deep()
        left = self.operand(depth + 1)
        while True:
            if self.accept("."):
                kind, word, end = self.peek()
                if kind != "name":
                    raise self.unexpected("a name")
                self.offset, left = end, Expression("member", None, (left, Expression("literal", word)))
            elif self.accept("["):
                left = Expression("member", None, (left, self.expression(0, depth + 1)))
                self.expect("]")
            elif _BINDING_POWERS.get(symbol := self.peek()[1], 0) > min_power:
                self.accept(symbol)
                left = Expression("binary", symbol, (left, self.expression(_BINDING_POWERS[symbol], depth + 1)))
            elif min_power < _CONDITIONAL and self.accept("?"):
                then = self.expression(0, depth + 1)
                self.expect(":")
                left = Expression("conditional", None, (left, then, self.expression(0, depth + 1)))
            else:
                return left

    def operand(self, depth: int) -> Expression:
        if pattern := _REGEX.match(self.text, self.offset):
            self.offset = pattern.end()
            return Expression("call", "regexp", (Expression("literal", pattern[1]), Expression("literal", pattern[2])))
        kind, word, end = self.peek()
        if word == "{":
            raise ExpressionError("objects are not supported in expressions. Use a conditional, or a lookup step.")
        if kind in ("symbol", "end") and word not in ("(", "[", "-", "+", "!", "~"):
            raise self.unexpected("a value")
        self.offset = end
        if kind in ("number", "text"):
            return Expression("literal", _number(word) if kind == "number" else _unescaped(word[1:-1]))
        if word in _KEYWORDS:
            return Expression("literal", _KEYWORDS[word])
        if kind == "name":
            return (
                Expression("call", word, self.comma_list(")", depth)) if self.accept("(") else Expression("name", word)
            )
        if word == "[":
            return Expression("array", None, self.comma_list("]", depth))
        if word != "(":
            return Expression("unary", word, (self.expression(_UNARY, depth),))
        inner = self.expression(0, depth)
        self.expect(")")
        return inner

    def comma_list(self, closer: str, depth: int) -> tuple[Expression, ...]:
        parts = []
        while not self.accept(closer):
            parts.append(self.expression(0, depth))
            if self.peek()[1] != closer:
                self.expect(",")
        return tuple(parts)
