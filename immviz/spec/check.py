"""Rules that span several keys but need no data."""

from collections.abc import Collection, Iterator

from immviz.channels import POSITIONS
from immviz.geometries import GEOMETRIES
from immviz.problems import KeyPath, Problem, quoted, suggest
from immviz.spec.scene import VIEW_KEYS, Spec
from immviz.spec.view import Layer, View


def check_spec(spec: Spec) -> Iterator[Problem]:
    if spec.views is not None:
        for key in filter(spec.given, VIEW_KEYS):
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
    for path, named in _named_views(spec):
        if named is not None and not view_named_by(named, seen):
            yield Problem(f"no view {quoted(named)}. {suggest(named, sorted(seen))}", (*path, "view"))
    for index, link in enumerate(spec.links):
        for key, end in (("from", link.from_), ("to", link.to)):
            if end not in seen:
                yield Problem(f"no view {quoted(end)}. {suggest(end, sorted(seen))}", ("links", index, key))


def view_named_by(reference: str, names: Collection[str]) -> str | None:
    """The view that a reference names, or the one whose cell it names, as `pairs/mpg/weight` does."""
    return reference if reference in names else next((name for name in names if reference.startswith(f"{name}/")), None)


def _named_views(spec: Spec) -> Iterator[tuple[KeyPath, str | None]]:
    yield from ((("brushes", index), brush.view) for index, brush in enumerate(spec.brushes) if not brush.within)
    for key in ("filters", "pins", "tools"):
        yield from (((key, index), item.view) for index, item in enumerate(getattr(spec, key)))


def _check_dataset_name(spec: Spec, view: Layer, path: KeyPath) -> Iterator[Problem]:
    if view.data and view.data.name is not None and view.data.name not in spec.datasets:
        message = f'no table {quoted(view.data.name)} in "datasets". {suggest(view.data.name, spec.datasets)}'
        yield Problem(message, (*path, "data", "name"), absent=True)


def _check_view(spec: Spec, view: View, path: KeyPath) -> Iterator[Problem]:
    for key in filter(view.frame.given, ("projection", "outline") if view.frame.type != "geographic" else ()):
        yield Problem('applies to a geographic frame only. Set "type" to geographic.', (*path, "frame", key))
    if view.compound and view.compound.type in ("graph", "tree") and view.layers:
        yield Problem(f"a {view.compound.type} makes its own layers. Remove these.", (*path, "layers"), at_key=True)
    if view.layers is None:
        yield from _check_layer(spec, view, view, path)
    for index, layer in enumerate(view.layers or ()):
        yield from _check_dataset_name(spec, layer, (*path, "layers", index))
        yield from _check_layer(spec, view, layer, (*path, "layers", index))


def _check_layer(spec: Spec, view: View, layer: Layer, path: KeyPath) -> Iterator[Problem]:
    if not (layer.data or view.data or spec.data):
        yield Problem("there is no table to show. Add one, as in data: table.csv.", (*path, "data"), absent=True)
    own = {name: within for name, within, _ in layer.encoding.channels()}
    given = {*own, *(name for name, *_ in view.encoding.channels())}
    if not (given & set(POSITIONS) or (view.compound and view.compound.places_marks)):
        yield Problem("marks need a position. Give x, y or z a column.", (*path, "encoding"), absent=True)
    options = layer.geometry if layer.given("geometry") else view.geometry
    geometry = GEOMETRIES[options.type]
    for key in filter(options.given, () if geometry.glyphs else ("glyph", "spread", "motion")):
        yield Problem(f"applies to points only, not to {geometry.name}. Remove it.", (*path, "geometry", key))
    for name, within in own.items():
        if name not in geometry.channels:
            message = f"{geometry.name} has no such channel. Remove it."
            yield Problem(message, (*path, "encoding", within[0]), at_key=True)
        elif name.endswith("2") and name[0] not in given:
            yield Problem(f"needs {name[0]} too. Add it.", (*path, "encoding", name), absent=True)
    if options.shaded and geometry.fills != "cuboid":
        message = f"applies to bars and rects only, not to {geometry.name}. Remove it."
        yield Problem(message, (*path, "geometry", "shaded"))
    for name in sorted(set(geometry.needs) - given):
        yield Problem(f"{geometry.name} needs the channel {name}. Add it.", (*path, "encoding"), absent=True)
    opacity = layer.encoding.opacity
    if options.blend == "opaque" and opacity and opacity.value != 1:
        message = "opaque marks can't show opacity. Remove this key or the opacity channel."
        yield Problem(message, (*path, "geometry", "blend"))
