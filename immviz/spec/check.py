"""Rules that span several keys but need no data."""

from collections.abc import Iterator

from immviz.geometries import GEOMETRIES
from immviz.problems import KeyPath, Problem, quoted, suggest
from immviz.spec.scene import Spec, View


def check_spec(spec: Spec) -> Iterator[Problem]:
    if spec.views is not None:
        for key in filter(spec.given, ("name", "frame", "geometry", "encoding")):
            yield Problem(f'{quoted(key)} can\'t stand beside "views". Move it into a view.', (key,), at_key=True)
    for name, data in spec.datasets.items():
        if data.name is not None:
            yield Problem("a dataset can't name another. Give it its own source.", ("datasets", name, "name"))
    if spec.camera.position is not None and spec.camera.position == spec.camera.target:
        yield Problem("is the same as the position. Move one of them.", ("camera", "target"))
    if spec.views is not None:
        yield from _check_dataset_name(spec, spec, ())
    seen: set[str] = set()
    for name, path, view in spec.placed_views():
        if name in seen:
            yield Problem(f"another view is called {quoted(name)}. Rename one.", (*path, "name"))
        seen.add(name)
        yield from _check_dataset_name(spec, view, path)
        yield from _check_view(spec, view, path)


def _check_dataset_name(spec: Spec, view: View, path: KeyPath) -> Iterator[Problem]:
    if view.data and view.data.name is not None and view.data.name not in spec.datasets:
        message = f'no table {quoted(view.data.name)} in "datasets". {suggest(view.data.name, spec.datasets)}'
        yield Problem(message, (*path, "data", "name"), absent=True)


def _check_view(spec: Spec, view: View, path: KeyPath) -> Iterator[Problem]:
    if view.data is None and spec.data is None:
        yield Problem("there is no table to show. Add one, as in data: table.csv.", (*path, "data"), absent=True)
    if not (view.encoding.x or view.encoding.y or view.encoding.z):
        yield Problem("marks need a position. Give x, y or z a column.", (*path, "encoding"), absent=True)
    geometry = GEOMETRIES[view.geometry.type]
    if view.geometry.glyph not in (None, *geometry.glyphs):
        message = f"not a glyph of {geometry.name}. {suggest(view.geometry.glyph, geometry.glyphs)}"
        yield Problem(message, (*path, "geometry", "glyph"))
    for name, channel in view.encoding:
        if channel is not None and name not in geometry.channels:
            yield Problem(f"{geometry.name} has no such channel. Remove it.", (*path, "encoding", name))
    opacity = view.encoding.opacity
    if view.geometry.blend == "opaque" and opacity and opacity.value != 1:
        message = "opaque marks can't show opacity. Remove this key or the opacity channel."
        yield Problem(message, (*path, "geometry", "blend"))
