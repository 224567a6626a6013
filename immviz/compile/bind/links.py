"""Binds links, which are lines between the marks of two cells."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from immviz.channels import POSITIONS
from immviz.compile.bind.bound import BoundCell, BoundLayer, BoundLink, BoundView
from immviz.data.gpu_columns import GpuColumn, row_numbers
from immviz.data.matching import comparable
from immviz.data.related import table_of
from immviz.data.table import Table
from immviz.geometries.base import GeometryType
from immviz.plan.blocks import Shows, Trait
from immviz.problems import Problem, collecting, refuse, warning
from immviz.scales.mapping import Mapping, literal_mapping
from immviz.spec.compound import Link
from immviz.spec.view import Geometry

_LINK = GeometryType("link", "geometries/link.wgsl", (), lambda _rows: 0, bends="stroke")
_MAX_PAIRS = 20_000_000


def links_from(
    view: BoundView, links: Sequence[Link], views: Sequence[BoundView], problems: list[Problem]
) -> tuple[BoundLink, ...]:
    """Returns the links between a view's own cells, and then those of the spec's `links` that start at it."""
    found = [_link(view.cells[near], view.cells[far], None) for near, far in view.expansion.links]
    by_name = {each.name: each for each in views}
    for index, link in enumerate(links):
        if link.from_ == view.name and link.to in by_name:
            with collecting(problems, "links", index):
                found.append(_link(view.cells[-1], by_name[link.to].cells[0], link))
                if not found[-1].layer.table.rows:
                    problems.append(warning("no key matches, so nothing is joined.", "links", index))
    return tuple(found)


def _link(near: BoundCell, far: BoundCell, spec: Link | None) -> BoundLink:
    first, second = near.data_layers[0], far.data_layers[0]
    places = [name for axis in POSITIONS for name in (axis, f"{axis}_offset")]
    starts = {name: first.mappings[name] for name in (*places, "color") if name in first.mappings}
    stops = {f"{name[0]}2{name[1:]}": second.mappings[name] for name in places if name in second.mappings}
    table, ends = first.table, list[tuple[Table, GpuColumn]]()
    if first.table is not second.table or (spec and spec.key):
        pairs = _matching_rows(first, second, spec)
        table = table_of("the links", pairs)
        for mappings, end, side in ((starts, first.table, "near"), (stops, second.table, "far")):
            rows = pairs[side].to_numpy()
            ends.append((end, row_numbers(side, rows)))
            mappings |= {name: literal_mapping(name, each.evaluate(end.rows)[rows]) for name, each in mappings.items()}
    opacity = spec.opacity if spec and spec.opacity is not None else min(0.8, max(0.02, 9 / max(table.rows, 1) ** 0.5))
    own = first.mappings["opacity"]
    fading = own if spec is None and (own.column or own.fallback < 1) else Mapping("opacity", opacity)
    style = {"size": Mapping("size", spec.width if spec else 1.0), "opacity": fading}
    is_dotted = spec is not None and spec.dotted
    layer = BoundLayer(
        _LINK,
        Geometry.model_validate({"sizeUnit": "px", "clip": first.options.clip}),
        table,
        starts | {name: replace(mapping, channel=name) for name, mapping in stops.items()} | style,
        timing=None if ends else first.timing,
        ends=tuple(ends),
        traits=Trait.DOTTED if is_dotted else 0,
        shows=Shows.NOTHING if is_dotted else Shows.AS_SCENE,
    )
    return BoundLink(near, far, layer)


def _keys(first: BoundLayer, second: BoundLayer, spec: Link | None) -> list[pl.Series]:
    """Returns what to match each side's rows by: one value for each row, or a list of them."""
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
    return [*comparable(keys[0].as_written.series, keys[1].as_written.series)]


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
