"""Trees and their layouts, against brute force."""

import cProfile

import numpy as np
import polars as pl
import pytest

from immviz.analysis.trees import tidy as tidy_module
from immviz.analysis.trees.partition import partition
from immviz.analysis.trees.paths import from_paths
from immviz.analysis.trees.tidy import tidy
from immviz.analysis.trees.tree import CycleError, Tree
from immviz.analysis.trees.treemap import treemap
from immviz.problems import InputError
from support import ROOT

SEEDS = range(30)
TILINGS = ("squarified", "slice-dice")


def forest(seed):
    """A wide or a deep forest, in shuffled rows, with some zeros and some parents that have a value of their own."""
    random = np.random.default_rng(seed)
    count = (0, 1, 2)[seed] if seed < 3 else int(random.integers(3, 250))
    reach = random.choice([2, 6, 1000])
    parents = np.array([random.integers(max(-1, node - reach), node) for node in range(count)], np.int64)
    rows = random.permutation(count)
    shuffled = np.empty(count, np.int64)
    shuffled[rows] = np.append(rows, -1)[parents]
    tree = Tree(shuffled)
    return tree, random.lognormal(0, 2, count) * (random.random(count) < np.where(tree.is_leaf, 0.9, 0.2))


def line_of(tree, row):
    line = [row]
    while tree.parents[line[-1]] >= 0:
        line.append(tree.parents[line[-1]])
    return line[::-1]


def areas(boxes):
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def assert_nested_and_apart(tree, boxes):
    low, high = np.hsplit(boxes, 2)
    assert (low <= high).all()
    assert (low >= np.vstack([low, np.zeros(low.shape[1])])[tree.parents] - 1e-12).all()
    assert (high <= np.vstack([high, np.ones(low.shape[1])])[tree.parents] + 1e-12).all()
    overlap = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low)).min(axis=2)
    assert (overlap[np.triu(tree.parents[:, None] == tree.parents, 1)] < 1e-12).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tree_agrees_with_walking_up(seed):
    tree, values = forest(seed)
    rows = range(len(tree))
    lines = [line_of(tree, row) for row in rows]
    under = np.array([[row in line for line in lines] for row in rows], bool).reshape(len(tree), len(tree))
    kept = values > 2
    assert tree.depths.tolist() == [len(line) - 1 for line in lines]
    assert (tree.is_leaf == (under.sum(axis=1) == 1)).all()
    assert np.allclose(tree.totals(values), under @ values)
    assert all((tree.subtree(row) == under[row]).all() for row in rows)
    assert (tree.with_ancestors(kept) == under[:, kept].any(axis=1)).all()
    for depth in (0, 2, 999):
        assert tree.ancestors_at(depth).tolist() == [line[: depth + 1][-1] for line in lines]
    numbers = {row: number for number, row in enumerate(np.flatnonzero(kept))}
    assert tree.induced(kept).parents.tolist() == [numbers.get(tree.parents[row], -1) for row in numbers]


@pytest.mark.parametrize(
    ("parents", "cycle"), [([0], [0]), ([-1, 1], [1]), ([1, 2, 0], [0, 1, 2]), ([-1, 4, 4, 2, 3, 0], [2, 4, 3])]
)
def test_a_cycle_is_listed_in_order(parents, cycle):
    with pytest.raises(CycleError) as caught:
        Tree(np.array(parents))
    assert caught.value.rows == cycle


@pytest.mark.parametrize("tiling", TILINGS)
@pytest.mark.parametrize("seed", SEEDS)
def test_treemaps_are_proportional_nested_and_apart(seed, tiling):
    tree, values = forest(seed)
    totals = tree.totals(values)
    exact, padded = treemap(tree, totals, 1.6, 0, tiling), treemap(tree, totals, 0.7, 0.02, tiling, heading=0.05)
    assert np.allclose(areas(exact) * values.sum(), totals, rtol=1e-6, atol=0)
    assert ((areas(padded) > 0) == (totals > 0)).all()
    assert_nested_and_apart(tree, exact)
    assert_nested_and_apart(tree, padded)


def squarified_by_the_paper(sizes, width, height):
    sizes, shapes = sorted(sizes * width * height / sizes.sum(), reverse=True), []

    def worst(strip):
        scale = (min(width, height) / sum(strip)) ** 2
        return max(scale * max(strip), 1 / (scale * min(strip)))

    while sizes:
        strip = [sizes.pop(0)]
        while sizes and worst([*strip, sizes[0]]) <= worst(strip):
            strip.append(sizes.pop(0))
        thickness = sum(strip) / min(width, height)
        shapes += [(thickness, size / thickness)[:: 1 if width >= height else -1] for size in strip]
        width, height = (width - thickness, height) if width >= height else (width, height - thickness)
    return shapes


@pytest.mark.parametrize("seed", range(10))
def test_squarified_is_the_papers_layout(seed):
    sizes = np.random.default_rng(seed).lognormal(0, 1.5, 7 + 100 * seed)
    boxes = treemap(Tree(np.full(len(sizes), -1)), sizes, 1.5, 0, "squarified")[np.argsort(-sizes)]
    assert np.allclose((boxes[:, 2:] - boxes[:, :2]) * (1.5, 1), squarified_by_the_paper(sizes, 1.5, 1))


def test_many_nodes_in_a_thin_box_are_still_squarish():
    tree, sizes = Tree(np.full(1500, -1)), np.random.default_rng(0).uniform(1, 3, 1500)
    boxes = treemap(tree, sizes, 200, 0, "squarified")
    sides = (boxes[:, 2:] - boxes[:, :2]) * (200, 1)
    assert np.allclose(areas(boxes), sizes / sizes.sum())
    assert np.median(sides.max(axis=1) / sides.min(axis=1)) < 1.5
    assert_nested_and_apart(tree, boxes)


def test_padding_and_heading_are_in_units_of_the_height():
    boxes = treemap(Tree(np.array([-1, 0])), np.ones(2), 2, 0.02, "squarified", heading=0.1)
    assert np.allclose(boxes, [[0, 0, 1, 1], [0.01, 0.02, 0.99, 0.88]])


@pytest.mark.parametrize("seed", SEEDS)
def test_partitions_are_proportional_with_larger_siblings_first(seed):
    tree, values = forest(seed)
    totals = tree.totals(values)
    spans = partition(tree, totals)
    assert np.allclose((spans[:, 1] - spans[:, 0]) * values.sum(), totals)
    assert_nested_and_apart(tree, spans)
    is_larger_sibling = (tree.parents[:, None] == tree.parents) & (totals[:, None] > totals)
    assert (spans[:, :1] < spans[:, 0])[is_larger_sibling].all()


@pytest.mark.parametrize("limit", [0, 1000])
@pytest.mark.parametrize("seed", SEEDS)
def test_tidy_trees_are_centred_and_never_cross(seed, limit, monkeypatch):
    monkeypatch.setattr(tidy_module, "MAX_COMPACTED", limit)
    tree, _ = forest(seed)
    x = tidy(tree)
    assert ((x >= 0) & (x <= 1)).all()
    for depth in set(tree.depths):
        level = sorted(np.flatnonzero(tree.depths == depth), key=lambda row: line_of(tree, row))
        assert (np.diff(x[level]) > 0.999 / max(1, tree.is_leaf.sum() - 1)).all()
    for parent in np.flatnonzero(~tree.is_leaf):
        assert x[parent] == pytest.approx(x[tree.parents == parent][[0, -1]].mean())


def test_tidy_trees_tuck_a_leaf_over_its_siblings_children():
    assert np.allclose(tidy(Tree(np.array([-1, 0, 0, 2, 2, 2]))), [0.25, 0, 0.5, 0, 0.5, 1])


@pytest.mark.parametrize("shape", ["chain", "comb", "star", "zeros"])
def test_extreme_shapes_are_exact_without_a_python_loop_over_rows(shape):
    rows = np.arange(100_000)
    parents = {"chain": rows - 1, "comb": np.maximum(rows // 2 * 2 - 2, -1)}.get(shape, np.minimum(rows - 1, 0))
    with cProfile.Profile() as profile:
        tree = Tree(parents)
        totals = tree.totals(np.zeros(len(rows)) if shape == "zeros" else tree.is_leaf)
        shares = totals / max(1, tree.is_leaf.sum())
        assert np.allclose(areas(treemap(tree, totals, 1, 0, "squarified")), shares)
        assert ((areas(treemap(tree, totals, 1, 0.01, "squarified", 0.03)) > 0) == (totals > 0)).all()
        assert np.allclose(np.diff(partition(tree, totals))[:, 0], shares)
        assert np.isfinite(tidy(tree)).all()
    package = str(ROOT / "immviz")  # a library's path may have that name in it too
    own = [entry for entry in profile.getstats() if getattr(entry.code, "co_filename", "").startswith(package)]
    calls = sum(callee.callcount for entry in own for callee in entry.calls or ())
    assert 0 < calls < len(rows)


def test_paths_imply_their_folders():
    nodes, parents = from_paths(pl.Series(["/a//b/c/", "a", "d/e/f", "a/b/g"]))
    assert nodes.rows() == [
        ("a/b/c", "c", 0),
        ("a", "a", 1),
        ("d/e/f", "f", 2),
        ("a/b/g", "g", 3),
        ("a/b", "b", None),
        ("d", "d", None),
        ("d/e", "e", None),
    ]
    assert parents.tolist() == [4, -1, 6, 4, 1, -1, 5]
    assert from_paths(pl.Series(["a::b.c"]), "::")[0]["name"].to_list() == ["b.c", "a"]
    assert len(from_paths(pl.Series([], dtype=pl.String))[1]) == 0


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        (["a", None], "row 2 has no path"),
        (["//"], 'row 1 has the empty path "//"'),
        (["a/b", "c", "/a/b/"], 'rows 1 and 3 both have the path "/a/b/"'),
        (["a/" * 100_000], "row 1 has 100,000 parts"),
    ],
)
def test_bad_paths_are_refused(paths, message):
    with pytest.raises(InputError, match=message):
        from_paths(pl.Series(paths))
