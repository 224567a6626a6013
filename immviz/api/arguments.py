"""Turns Python's arguments into a spec's JSON values, and errors in a spec into errors in arguments."""

import datetime
import os
import zoneinfo
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, get_args, get_origin

import polars as pl
from pydantic import ValidationError
from pydantic.alias_generators import to_snake

from immviz.data.in_memory import SCHEME, InMemoryTables, as_frame, is_same_table
from immviz.editing.names import numbered
from immviz.problems import InputError, KeyPath, Problem, quoted, refuse, suggest, under
from immviz.spec.base import Model, annotations_of, parts_of
from immviz.spec.check import check_spec
from immviz.spec.edits import SpecDict
from immviz.spec.encoding import Encoding
from immviz.spec.explain import explain
from immviz.spec.scene import Spec
from immviz.spec.source import Data
from immviz.spec.view import Layer


def spellings(model: type[Model]) -> dict[str, str]:
    """Maps each way to write one of a model's keys in Python to the key in a spec."""
    keys = {name: each.key_of(name) for each in model.variants() for name in each.model_fields}
    return keys | {key: key for key in keys.values()}


class Arguments:
    """Converts arguments to JSON values. It keeps the tables that it meets, and writes a URL in the place of each."""

    def __init__(self, tables: InMemoryTables) -> None:
        self.tables = dict(tables)

    def keys(self, given: Mapping[Any, Any], model: type[Model]) -> SpecDict:
        """The arguments as a model's keys. A view's or a layer's channels may stand among its keys."""
        own, channels = spellings(model), spellings(Encoding) if issubclass(model, Layer) else {}
        kinds = annotations_of(model)
        keys: SpecDict = {}
        for key, value in given.items():
            if key not in channels or key in own:
                with under(key):
                    keys[own.get(key, key)] = self._plain(value, kinds.get(own.get(key, key)))
        if mapped := {key: value for key, value in given.items() if key in channels and key not in own}:
            encoding = keys.get("encoding") or {}
            keys["encoding"] = encoding | self.keys(mapped, Encoding) if isinstance(encoding, dict) else encoding
        return keys

    def add_table(self, table: object, name: str = "table") -> str:
        frame = as_frame(table)
        urls = numbered(SCHEME + name, "-")
        url = next((url for url, other in self.tables.items() if is_same_table(frame, other)), None)
        url = url or next(url for url in urls if url not in self.tables)
        self.tables.setdefault(url, frame)
        return url

    def in_own_zone(self, data: SpecDict) -> SpecDict:
        """The `data` keys, with the time zone that the table has its times in."""
        frame, options = self.tables.get(data["url"]), data.get("format") or {}
        kinds = () if frame is None or not isinstance(options, dict) else frame.dtypes
        zone = next((kind.time_zone for kind in kinds if isinstance(kind, pl.Datetime) and kind.time_zone), "UTC")
        with suppress(LookupError, ValueError):
            if zone != "UTC" and zoneinfo.ZoneInfo(zone):
                return data | {"format": {"timeZone": zone} | options}
        return data

    def _plain(self, value: Any, annotation: Any, name: str = "table") -> Any:
        parts = list(parts_of(annotation))
        model = next((part for part in parts if isinstance(part, type) and issubclass(part, Model)), None)
        # The keys of these are the user's own names, and keep their spelling.
        named = next((get_args(part)[-1] for part in parts if get_origin(part) is dict), None)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value).replace(os.sep, "/")
        if model is Data and named is None and not (value is None or isinstance(value, str)):
            return self._data(value, name)
        if value is None or type(value) in (str, int, float, bool):
            return value
        if isinstance(value, Mapping) and model and named is None:
            return self.keys(value, model)
        if isinstance(value, Mapping):
            return {str(key): self._item(key, item, named) for key, item in value.items()}
        if isinstance(value, datetime.date | datetime.time):
            return value.isoformat()
        if getattr(value, "shape", None) == ():
            return str(value) if value.dtype.kind == "M" else value.item()
        if isinstance(value, str):
            return str(value)
        if isinstance(value, Iterable) and not isinstance(value, bytes):
            items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
            return [self._item(index, item, annotation) for index, item in enumerate(items)]
        raise refuse(f"a spec can't hold a value of type {type(value).__name__}. Give text, numbers, lists or dicts.")

    def _item(self, key: str | int, value: Any, annotation: Any) -> Any:
        with under(key):
            return self._plain(value, annotation, str(key))

    def _data(self, value: Any, name: str) -> SpecDict:
        if isinstance(value, Mapping):
            if any(isinstance(value.get(key), str | os.PathLike) for key in ("url", "name", "sql")):
                return self.keys(value, Data)
            rest = {key: part for key, part in value.items() if key != "values"}
            has_options = bool(rest) and all(isinstance(part, Mapping) for part in rest.values())
            rows = value.get("values")
            if isinstance(rows, list) and rows and isinstance(rows[0], Mapping):
                return self.keys(value, Data)
            if rows is not None and has_options:
                return self.in_own_zone({"url": self.add_table(rows, name)} | self.keys(rest, Data))
        return self.in_own_zone({"url": self.add_table(value, name)})


def refuse_unknown(given: Iterable[str], *models: type[Model]) -> None:
    known = {way for model in models for way in spellings(model)}
    for key in given:
        if key not in known:
            names = dict.fromkeys(name for model in models for each in model.variants() for name in each.model_fields)
            meant = "geometry" if key == "mark" and "geometry" in names else key
            raise refuse(f"no argument {quoted(key)}. {suggest(meant, names, 'It takes')}")


def check(value: SpecDict) -> None:
    """Raises a spec's errors, but for keys that are only missing, as those may come from a later call."""
    try:
        problems = [problem for problem in check_spec(Spec.model_validate(value)) if not problem.absent]
    except ValidationError as invalid:
        problems = [explain(error) for error in invalid.errors(include_url=False)]
    if problems:
        raise InputError(*problems)


@contextmanager
def calling(function: str, place: KeyPath = ()) -> Iterator[None]:
    """Rewords errors to name the function, and the argument that was put under `place` in the spec."""

    def reworded(problem: Problem) -> Problem:
        path = problem.path[len(place) :] if problem.path[: len(place)] == place else problem.path
        path = path[1:] if path[1:] and path[0] in ("encoding", "compound") else path
        path = (to_snake(path[0]), *path[1:]) if path and isinstance(path[0], str) and "2" not in path[0] else path
        return problem if problem.file else Problem(f"{function}(): {replace(problem, path=path).text}")

    try:
        yield
    except InputError as error:
        raise InputError(*map(reworded, error.problems)) from None
