"""Builds a tree from paths such as `a/b/c`."""

import numpy as np
import polars as pl

from immviz.analysis.trees.tree import Rows
from immviz.problems import quoted, refuse

MAX_PATH_BYTES = 2 << 30
"""A limit on the implied folders' paths: one very long path costs the square of its length."""


def from_paths(paths: pl.Series, separator: str = "/") -> tuple[pl.DataFrame, Rows]:
    """The nodes, and each one's parent. A node has its `path` with no spare separators, its `name`, and as `source`
    the row of `paths` that names it. Those come first, in order, and then the folders that are only implied."""
    if not separator:
        raise refuse('the separator is empty. Give the text between the parts of a path, such as "/".')
    parts = pl.col("given").cast(pl.String).str.split(separator).list.filter(pl.element() != "")
    named = pl.DataFrame({"given": paths}).select(parts=parts).with_row_index("source")
    named = named.with_columns(path=pl.col("parts").list.join(separator))
    _check_present_and_distinct(named, paths)
    nodes, known = [named := _with_folder(named, separator)], named["path"]
    # The folder of each node is enough where all are named. Otherwise, every ancestor of the missing ones is added.
    orphans = named.filter(pl.col("folder").is_not_null() & ~pl.col("folder").is_in(known.implode()))
    if len(orphans):
        implied = _ancestors(orphans.unique("folder", maintain_order=True), separator)
        nodes.append(_with_folder(implied.filter(~pl.col("path").is_in(known.implode())), separator))
    frame = pl.concat(nodes, how="diagonal")
    numbered = frame.select(folder="path").with_row_index("parent")
    parents = frame.select("folder").join(numbered, on="folder", how="left", maintain_order="left")["parent"]
    return frame.select("path", "name", "source"), np.array(parents.cast(pl.Int64).fill_null(-1), np.int64)


def _with_folder(nodes: pl.DataFrame, separator: str) -> pl.DataFrame:
    parts = pl.col("parts")
    folder = parts.list.head(parts.list.len() - 1).list.join(separator)
    return nodes.with_columns(name=parts.list.last(), folder=pl.when(parts.list.len() > 1).then(folder))


def _ancestors(nodes: pl.DataFrame, separator: str) -> pl.DataFrame:
    depth = pl.col("parts").list.len().cast(pl.Int64)
    if nodes.select((depth * (pl.col("path").str.len_bytes() + 16 * depth)).sum()).item() / 2 > MAX_PATH_BYTES:
        row, deepest = nodes.select("source", depth).sort("parts").row(-1)
        message = f"the paths are too deep to name every folder: row {row + 1:,} has {deepest:,} parts."
        raise refuse(f"{message} Check the separator, or give each node's id and parent.")
    prefixes = nodes.select("parts", length=pl.int_ranges(1, depth)).explode("length", empty_as_null=False)
    prefixes = prefixes.select(pl.col("parts").list.head(pl.col("length")))
    return prefixes.with_columns(path=pl.col("parts").list.join(separator)).unique("path", maintain_order=True)


def _check_present_and_distinct(named: pl.DataFrame, given: pl.Series) -> None:
    paths = named["path"]
    if len(empty := (paths.fill_null("") == "").arg_true()):
        value = "no path" if given[empty[0]] is None else f"the empty path {quoted(given[empty[0]])}"
        raise refuse(f"row {empty[0] + 1:,} has {value}. Give it one, or filter it out.")
    if len(repeats := (~paths.is_first_distinct()).arg_true()):
        first = (paths == paths[repeats[0]]).arg_true()[0]
        message = f"rows {first + 1:,} and {repeats[0] + 1:,} both have the path {quoted(given[repeats[0]])}."
        raise refuse(f"{message} Keep one, or add them up with an aggregate transform.")
