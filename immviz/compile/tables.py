"""Finds each view's table, transforms it, and reads the columns that the view uses."""

from pathlib import Path

from immviz.data.describe import notes
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.data.transforms.derive import Steps
from immviz.problems import InputError, KeyPath, Problem, collecting, rebased, warning
from immviz.spec.scene import Spec, View
from immviz.spec.source import Data


def open_tables(spec: Spec, folder: Path, sources: Sources, problems: list[Problem]) -> dict[KeyPath, Table]:
    """By the path of the view. A view whose table has problems is left out."""
    users: dict[KeyPath, tuple[Data, list[tuple[KeyPath, View]]]] = {}
    for _, path, view in spec.placed_views():
        if origin := _origin(spec, view, path):
            users.setdefault(origin[0], (origin[1], []))[1].append((path, view))
    tables = {}
    for data_path, (data, views) in users.items():
        fields = [channel.field for _, view in views for _, channel in view.encoding if channel and channel.field]
        source = None
        with collecting(problems, *data_path):
            source = sources.open(data, folder)
        for path, view in views if source else ():
            assert source is not None
            try:
                table = sources.transformed(source, _steps(spec, view, path) if source.names else [], fields)
                table.load(fields)
                empty = [f"{table.label} has no rows to draw."] * (table.rows == 0)
            except InputError as error:
                problems += (p if "transform" in p.path else rebased(p, data_path) for p in error.problems)
                continue
            problems += (warning(note, *data_path) for note in (*empty, *notes(table)))
            tables[path] = table
    return tables


def _origin(spec: Spec, view: View, path: KeyPath) -> tuple[KeyPath, Data] | None:
    data, path = (view.data, path) if view.data else (spec.data, ())
    if data is None or data.name is None:
        return ((*path, "data"), data) if data else None
    named = spec.datasets.get(data.name)
    return (("datasets", data.name), named) if named and named.name is None else None


def _steps(spec: Spec, view: View, path: KeyPath) -> Steps:
    owners: list[tuple[KeyPath, View]] = [((), spec)] if path and view.data is None else []
    return [
        ((*at, "transform", i), step) for at, owner in (*owners, (path, view)) for i, step in enumerate(owner.transform)
    ]
