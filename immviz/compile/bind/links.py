"""Lines between the marks of two cells."""

from dataclasses import replace

import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundLink, BoundView
from immviz.compile.pack import columns
from immviz.data.column import as_numbers
from immviz.data.reader import Reader
from immviz.data.table import Table
from immviz.data.values.infer import Hints
from immviz.geometries.base import GeometryType
from immviz.plan.blocks import Shows, Trait
from immviz.plan.model import ColumnPlan
from immviz.problems import Problem, collecting, refuse, warning
from immviz.scales.mapping import Mapping, literal_mapping
from immviz.spec.compound import Link
from immviz.spec.scene import Spec
from immviz.spec.view import Geometry as Options

_LINK = GeometryType("link", "geometries/link.wgsl", (), lambda _rows: 0, bends="stroke")
_MAX_PAIRS = 20_000_000


def link_cells(view: BoundView) -> None:
    view.links += (_link(view.cells[near], view.cells[far], None) for near, far in view.expansion.links)


def bind_links(spec: Spec, views: list[BoundView], problems: list[Problem]) -> None:
    by_name = {view.name: view for view in views}
    for index, link in enumerate(spec.links):
        if link.from_ in by_name and link.to in by_name:
            with collecting(problems, "links", index):
                bound = _link(by_name[link.from_].cells[-1], by_name[link.to].cells[0], link)
                by_name[link.from_].links.append(bound)
                if not bound.layer.table.rows:
                    problems.append(warning("no key matches, so nothing is joined.", "links", index))


def _link(near: BoundCell, far: BoundCell, spec: Link | None) -> BoundLink:
    first, second = (next(layer for layer in cell.layers if layer.is_data) for cell in (near, far))
    places = [name for axis in POSITIONS for name in (axis, f"{axis}_offset")]
    starts = {name: first.mappings[name] for name in (*places, "color") if name in first.mappings}
    ends = {f"{name[0]}2{name[1:]}": second.mappings[name] for name in places if name in second.mappings}
    table, follows = first.table, list[tuple[Table, ColumnPlan]]()
    if first.table is not second.table or (spec and spec.key):
        pairs = _matching_rows(first, second, spec)
        table = Table("the links", Reader(pairs.lazy(), Hints()), {})
        follows = [
            (layer.table, columns.computed(side, pairs[side].cast(pl.UInt32).to_numpy().view("f4")))
            for layer, side in ((first, "near"), (second, "far"))
        ]
        starts, ends = (
            {
                name: literal_mapping(name, m.evaluate(layer.table.rows)[pairs[side].to_numpy()])
                for name, m in given.items()
            }
            for given, layer, side in ((starts, first, "near"), (ends, second, "far"))
        )
    opacity = spec.opacity if spec and spec.opacity is not None else min(0.8, max(0.02, 9 / max(table.rows, 1) ** 0.5))
    own = first.mappings["opacity"]
    fading = own if spec is None and (own.column or own.fallback < 1) else Mapping("opacity", opacity)
    look = {"size": Mapping("size", spec.width if spec else 1.0), "opacity": fading}
    options = Options.model_validate({"sizeUnit": "px", "clip": first.options.clip})
    mappings = starts | {name: replace(mapping, channel=name) for name, mapping in ends.items()} | look
    is_dotted = bool(spec and spec.dotted)
    timing = None if follows else first.timing
    return BoundLink(
        near,
        far,
        BoundLayer(
            _LINK,
            options,
            table,
            mappings,
            is_data=False,
            timing=timing,
            follows=tuple(follows),
            traits=Trait.DOTTED * is_dotted,
            shows=Shows.NOTHING if is_dotted else Shows.AS_SCENE,
        ),
    )


def _keys(first: BoundLayer, second: BoundLayer, spec: Link | None) -> list[pl.Series]:
    """What to match each side's rows by: one value for each row, or a list of them."""
    layers = (first, second)
    if spec and spec.key:
        names = [spec.key] * 2 if isinstance(spec.key, str) else spec.key
        keys = [layer.table.column(layer.table.resolve(name, "key")) for layer, name in zip(layers, names, strict=True)]
    elif first.table.original is second.table.original:
        return [layer.table.source_rows() for layer in layers]
    else:
        keys = [column for layer in layers if "id" in layer.mappings and (column := layer.mappings["id"].column)]
    if len(keys) < 2:
        raise refuse('these views show different tables. Give a "key" to match their rows by.')
    as_text = not all(key.is_number for key in keys) and not all(key.is_time for key in keys)
    exact = all(key.series.dtype.is_integer() for key in keys)
    return [key.series.cast(pl.String) if as_text or exact else as_numbers(key.series) for key in keys]


def _matching_rows(first: BoundLayer, second: BoundLayer, spec: Link | None) -> pl.DataFrame:
    near, far = (
        frame.explode("key", empty_as_null=False) if frame["key"].dtype == pl.List else frame
        for key, side in zip(_keys(first, second, spec), ("near", "far"), strict=True)
        for frame in [key.alias("key").to_frame().with_row_index(side)]
    )
    counts = near.group_by("key").len().join(far.group_by("key").len(), on="key")
    if (total := int((counts["len"].cast(pl.Int64) * counts["len_right"]).sum())) > _MAX_PAIRS:
        raise refuse(
            f"would draw {total:,} lines, and the limit is {_MAX_PAIRS:,}. Use a key that repeats less.", "key"
        )
    return (
        near.join(far, on="key", maintain_order="left_right")
        .select(pl.col("near", "far").cast(pl.Int64))
        .unique(maintain_order=True)
    )
