"""Makes plausible mistakes in the examples and in their data, the same ones for the same seed.

For a longer search than CI's, run `python tests/mistakes.py FIRST_SEED COUNT [--no-draw]` in an empty folder.
"""

import copy
import faulthandler
import json
import random
import shutil
import sys
import traceback
import warnings
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from immviz.compile.pipeline import open_scene, validate
from immviz.geometries import GEOMETRIES
from immviz.spec.load import read_document
from immviz.spec.normalise import model_at, normalised
from immviz.spec.schema import json_schema
from immviz_viewer.hosts.offscreen import render
from support import ROOT, open_app

EXAMPLES = ROOT / "spec_examples"
_ROWS = 60
_NUMBERS = (0, 0, -1, 1, 2, 0.5, -0.5, 1e-7, 1e-300, 1000, 10**9, 2**63, 1e30, -1e30, 1e300)
_KEYS_LEFT_ALONE = {"$schema", "data", "datasets", "outline", "edges", "description"}
"""They name other files, and a made-up name only ever finds nothing."""


@cache
def _table(url):
    """A few rows of an example's table, with a column of each type added."""
    path = EXAMPLES / url
    whole = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, try_parse_dates=True)
    table, row = whole.gather_every(max(1, len(whole) // _ROWS)), pl.int_range(pl.len())
    if path.name == "routes.csv":
        ids = _table("data/airports.csv")["id"].implode()
        table = whole.filter(pl.col("source").is_in(ids), pl.col("target").is_in(ids))
    return table.with_columns(
        word=pl.format("w{}", row % 5),
        signed=(row % 7 - 3) / 2,
        when=datetime(2020, 1, 1) + row * timedelta(hours=31),
        lasting=row * timedelta(seconds=40),
        flag=row % 3 == 0,
        same=pl.lit(4),
        nothing=pl.lit(None, pl.Float64),
    )


@cache
def _schema():
    return json_schema()


@cache
def _examples():
    """Each example whose table is a file, by name, with its shorthand expanded."""
    values = {path.stem: read_document(path).value for path in sorted(EXAMPLES.glob("*.*"))}
    return {name: normalised(value, ()) for name, value in values.items() if isinstance(value.get("data"), str)}


def _places(value, path=()):
    """The path and value of everything in a spec."""
    yield path, value
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, part in parts:
        if key not in _KEYS_LEFT_ALONE:
            yield from _places(part, (*path, key))


def _parent(spec, path):
    for step in path[:-1]:
        spec = spec[step]
    return spec


class Mistakes:
    """One example, with one to three mistakes, written into the current folder."""

    def __init__(self, seed):
        self._random = random.Random(seed)
        self.name = self._random.choice(list(_examples()))
        self.spec = copy.deepcopy(_examples()[self.name])
        self.table, self.made = _table(self.spec["data"]["url"]), []
        self._columns = self.table.columns
        kinds = [self.other_field, self.other_number, self.other_geometry, self.lost_key, self.odd_rows]
        kinds += [self.odd_column] * 2 + [self.added_key] * 5
        for _ in range(self._random.choice((1, 1, 2, 3))):
            self._random.choice(kinds)()

    def __str__(self):
        return f"{self.name}: {'; '.join(self.made)}"

    def write(self):
        if not Path("data").exists():
            shutil.copytree(EXAMPLES / "data", "data", ignore=shutil.ignore_patterns("*.csv", "*.parquet"))
            _table("data/routes.csv").drop("lasting").write_csv("data/routes.csv")
        self.table.write_parquet("data/table.parquet")
        spec = self.spec | {"data": self.spec["data"] | {"url": "data/table.parquet"}}
        Path("spec.json").write_text(json.dumps(spec, indent=1))
        return Path("spec.json")

    def other_field(self):
        self._replace(lambda value: value in self._columns, self._columns)

    def other_number(self):
        self._replace(lambda value: type(value) in (int, float), _NUMBERS)

    def other_geometry(self):
        views = [path for path, value in _places(self.spec) if isinstance(value, dict) and "encoding" in value]
        self._set((*self._random.choice(views or [()]), "geometry"), {"type": self._random.choice(list(GEOMETRIES))})

    def lost_key(self):
        path = self._random.choice([path for path, _ in _places(self.spec) if path])
        del _parent(self.spec, path)[path[-1]]
        self.made.append(f"no {path}")

    def added_key(self):
        mappings = [path for path, value in _places(self.spec) if isinstance(value, dict) and model_at(path)]
        path = self._random.choice(mappings)
        keys = self._keys_of(_schema()["$defs"].get(model_at(path).__name__, _schema()))
        key = self._random.choice(list(keys))
        self._set((*path, key), self._value_for(keys[key]))

    def odd_rows(self):
        table = self.table
        changes = {
            "no rows": table.clear(),
            "one row": table.head(1),
            "two rows": table.head(2),
            "one row repeated": pl.concat([table.head(1)] * 5),
            "every row twice": pl.concat([table] * 2),
            "all nulls": table.clear(8),
        }
        self.made.append(change := self._random.choice(list(changes)))
        self.table = changes[change]

    def odd_column(self):
        used = [value for _, value in _places(self.spec) if isinstance(value, str) and value in self._columns]
        name, row = self._random.choice(used or self._columns), pl.int_range(pl.len())
        column = pl.col(name)
        changes = {
            "null": pl.when(row < 0).then(column),
            "half null": pl.when(row % 2 == 0).then(column),
            "constant": column.first(),
            "zero": row * 0,
            "negative": -1.0 - row,
            "huge": row * 1e300,
            "tiny": row * 1e-300,
            "past float32": (row - 20) * 1e37,
            "64-bit": 2**62 + row,
            "infinite": pl.when(row % 4 == 0).then(np.inf).when(row % 4 == 1).then(np.nan).otherwise(row),
            "before year 1": (row * -(10**15) - 7 * 10**16).cast(pl.Datetime("us")),
            "after year 9999": (row * 10**15 + 3 * 10**17).cast(pl.Datetime("us")),
            "blank text": pl.when(row % 2 == 0).then(pl.lit("")).otherwise(pl.lit(" \n")),
            **{f"like {other}": pl.col(other) for other in ("word", "when", "lasting", "flag")},
        }
        change = self._random.choice(list(changes))
        self.table = self.table.with_columns(changes[change].alias(name))
        self.made.append(f"{name} is {change}")

    def _replace(self, is_candidate, options):
        if paths := [path for path, value in _places(self.spec) if path and is_candidate(value)]:
            self._set(self._random.choice(paths), self._random.choice(options))

    def _set(self, path, value):
        _parent(self.spec, path)[path[-1]] = value
        self.made.append(f"{path} = {json.dumps(value)}")

    def _keys_of(self, model):
        keys = model.get("anyOf", [model])[-1]["properties"]
        return {key: part for key, part in keys.items() if key not in {*_KEYS_LEFT_ALONE, "views"}}

    def _value_for(self, schema, depth=0):
        """A value of the right shape, in which any text is the name of a column."""
        choose = self._random.choice
        if "$ref" in schema:
            return self._value_for(_schema()["$defs"][schema["$ref"].rpartition("/")[2]], depth)
        if options := [part for part in schema.get("anyOf", ()) if part.get("type") != "null"]:
            return self._value_for(choose(options), depth)
        if "enum" in schema or "const" in schema:
            return choose(schema.get("enum") or [schema["const"]])
        kind = choose(schema["type"]) if isinstance(schema.get("type"), list) else schema.get("type")
        if kind == "array":
            count = min(max(schema.get("minItems", 0), choose((1, 1, 2, 2, 3))), schema.get("maxItems", 9))
            return [self._value_for(schema.get("items", {}), depth) for _ in range(count)]
        if "properties" in schema:
            keys = self._keys_of(schema)
            names = [*schema.get("required", ()), *(["field"] if "field" in keys else [])]
            names += self._random.sample(list(keys), min(len(keys), choose((0, 1, 1, 2)) if depth < 3 else 0))
            return {name: self._value_for(keys[name], depth + 1) for name in names if name in keys}
        if kind == "object":
            return {choose(self._columns): self._value_for(schema.get("additionalProperties") or {}, depth + 1)}
        if kind in ("number", "integer"):
            ends = [schema[end] for end in ("minimum", "maximum") if end in schema]
            number = choose([*_NUMBERS, *ends * 4])
            return int(number) if kind == "integer" else number
        return choose((True, False)) if kind == "boolean" else choose(self._columns)


def is_accepted(path, draws=True):
    """Whether `validate` accepts the spec. Asserts that it then draws, and that every message has its place."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # numpy's, which would reach the user's terminal
        problems = validate(path)
        for problem in problems:
            assert problem.file and problem.path, f"no place in: {problem}"
            assert "internal error" not in problem.message, problem
        if any(problem.severity == "error" for problem in problems):
            return False
        if not draws:
            return bool(open_scene(path))
        app = open_app(path)
        assert render(app, (96, 64)).shape == (64, 96, 4) and not app.compiler.error
        app.close()
    return True


if __name__ == "__main__":
    first, count, accepted = int(sys.argv[1]), int(sys.argv[2]), 0
    for seed in range(first, first + count):
        faulthandler.dump_traceback_later(120, exit=True)
        mistakes = Mistakes(seed)
        try:
            accepted += is_accepted(mistakes.write(), "--no-draw" not in sys.argv)
        except (Exception, pl.exceptions.PanicException) as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame[0]]
            print(f"{seed} {mistakes}\n    {frames[-1].filename}:{frames[-1].lineno}: {error!r:.300}", flush=True)
    print(f"{accepted} of {count} were accepted.")
