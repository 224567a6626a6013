"""Pydantic's errors, reworded for the author of a spec."""

from typing import Literal, get_args, get_origin

from pydantic_core import ErrorDetails

from immviz.problems import InputError, KeyPath, Problem, counted, quoted, suggest
from immviz.spec.base import annotations_of, models_of, parts_of
from immviz.spec.normalise import annotation_at, model_at

_EXPECTED = {
    "string_type": "text",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a mapping",
}
_BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}
_SYNONYMS = {"mark": "geometry", "path": "url", "file": "url", "column": "field", "alpha": "opacity"}


def explain(error: ErrorDetails) -> Problem:
    path, kind, found, context = error["loc"], error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return Problem(_unknown_key(path, found), path, at_key=True)
    if kind == "value_error":
        message = str(context["error"])
    elif kind == "literal_error" and path == ("version",):
        message = f"this immviz reads version 1, not {quoted(found)}. Write 1, or upgrade immviz."
    elif kind == "literal_error":
        message = f"{quoted(found)} is not allowed here. {suggest(found, _choices(path))}"
    elif kind == "missing":
        message = "this key is needed here. Add it."
    elif kind == "model_type":
        model = model_at(path)
        short = f"text (short for its {model.shorthand}) or " if model and model.shorthand else ""
        constant = " For a constant, write {value: ...}." if model and "value" in model.model_fields else ""
        message = f"expected {short}a mapping, not {quoted(found)}.{constant}"
    elif kind in _EXPECTED:
        quotes = " Put it in quotes." if kind == "string_type" and isinstance(found, int | float) else ""
        message = f"expected {_EXPECTED[kind]}, not {quoted(found)}.{quotes}"
    elif kind == "string_pattern_mismatch" and path[-1] == "color":
        message = f'expected six hex digits, as in "#ff8800", not {quoted(found)}.'
    elif kind in _BOUNDS:
        message = f"must be {_BOUNDS[kind]} {next(iter(context.values())):g}, not {quoted(found)}."
    elif kind == "too_short":
        message = f"needs at least {counted(context['min_length'], 'item')}, and has {len(found)}."
    elif kind == "too_long":
        message = f"takes at most {counted(context['max_length'], 'item')}, and has {len(found):,}."
    else:
        message = f"{error['msg'][0].lower()}{error['msg'][1:]}."
    return Problem(message, path)


def reason_of(error: InputError) -> str:
    """The error's text without file and line, which an edit doesn't have."""
    return "\n".join(problem.text for problem in error.problems)[:2000]


def _unknown_key(path: KeyPath, found: object) -> str:
    key, model = str(path[-1]), model_at(path[:-1])
    keys = annotations_of(model) if model else {}
    lacks_its_plural = isinstance(found, list) and f"{key}s" in keys
    for parent, annotation in () if lacks_its_plural else keys.items():
        if any(key in annotations_of(child) for child in models_of(annotation)) and key not in ("type", "title"):
            return f"unknown key {quoted(key)}. It belongs under {quoted(parent)}."
    meant = _SYNONYMS[key] if _SYNONYMS.get(key) in keys else key
    return f"unknown key {quoted(key)}. {suggest(meant, keys, 'The keys here are')}"


def _choices(path: KeyPath) -> list[str]:
    literals = (part for part in parts_of(annotation_at(path)) if get_origin(part) is Literal)
    return [str(choice) for literal in literals for choice in get_args(literal)]
