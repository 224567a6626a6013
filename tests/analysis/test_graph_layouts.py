"""Layouts, communities and bundles of networks, against independent answers."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial import KDTree, procrustes
from scipy.spatial.distance import pdist
from sklearn.manifold import ClassicalMDS
from sklearn.metrics import adjusted_rand_score, silhouette_score

from graphs import mesh, planted, stress
from immviz.analysis.graphs import mds
from immviz.analysis.graphs.bundling import bundled
from immviz.analysis.graphs.communities import communities, ranks
from immviz.analysis.graphs.force import force_layout
from immviz.analysis.graphs.graph import Graph
from immviz.analysis.graphs.mds import mds_layout, mixed_distances, separated


def graph_of(count, edges=(), weights=None):
    sources, targets = np.array(edges, np.int64).reshape(-1, 2).T
    return Graph(count, sources, targets, None if weights is None else np.array(weights, float))


def shuffled(graph):
    numbers = np.random.default_rng(0).permutation(graph.count)
    return Graph(graph.count, numbers[graph.sources], numbers[graph.targets])


def gaps(positions):
    return KDTree(positions).query(positions, 2)[0][:, 1] / np.ptp(positions, axis=0).max()


AWKWARD = {
    "nothing": graph_of(0),
    "one node": graph_of(1),
    "a self-loop": graph_of(1, [(0, 0)]),
    "two apart": graph_of(2),
    "two linked": graph_of(2, [(0, 1)]),
    "no edges": graph_of(30),
    "repeats": graph_of(5, [(0, 1), (1, 0), (0, 1), (2, 2), (1, 2)]),
    "bad weights": graph_of(6, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)], [0, -1, np.nan, np.inf, 1e12]),
    "a path": mesh(1, 450),
    "a star": graph_of(450, [(0, leaf) for leaf in range(1, 450)]),
    "a clique": graph_of(12, [(a, b) for a in range(12) for b in range(a)]),
    "fragments": planted(200, 110, 1),
}
awkward = pytest.mark.parametrize("graph", AWKWARD.values(), ids=AWKWARD)
both_dimensions = pytest.mark.parametrize("dimensions", [2, 3])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_adjacency_degrees_and_induced_graphs():
    graph = graph_of(4, [(0, 1), (1, 0), (2, 2), (1, 3)], [1, 2, 3, 4])
    assert graph.adjacency.toarray().tolist() == [[0, 3, 0, 0], [3, 0, 0, 4], [0, 0, 0, 0], [0, 4, 0, 0]]
    assert graph.degrees.tolist() == [1, 2, 0, 1]
    part = graph.induced(np.array([False, True, True, True]))
    assert (part.count, *map(list, (part.sources, part.targets, part.weights))) == (3, [1, 0], [1, 2], [3, 4])


@awkward
@both_dimensions
def test_no_two_nodes_share_a_position(graph, dimensions):
    shares = []
    forced = force_layout(graph, dimensions, report=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    for positions in (forced, separated(mds_layout(graph, None, 0.5, dimensions))):
        assert positions.shape == (graph.count, dimensions) and np.isfinite(positions).all()
        assert graph.count < 2 or gaps(positions).min() > 1e-5


@awkward
def test_awkward_graphs_are_clustered_ranked_and_bundled(graph):
    sizes = np.bincount(communities(graph))
    assert sizes.sum() == graph.count and (sizes > 0).all() and (np.diff(sizes) <= 0).all()
    for by in ("clusters", "degree", "spectral"):
        assert sorted(ranks(graph, by)) == list(range(graph.count))
    positions = np.random.default_rng(0).random((graph.count, 3))
    lines = bundled(positions, graph, 1, 7)
    assert lines.shape == (len(graph.sources), 8, 3) and lines.dtype == np.float32
    assert ((lines >= 0) & (lines <= 1)).all()
    assert (lines[:, 0] == positions[graph.sources].astype(np.float32)).all()
    assert (lines[:, -1] == positions[graph.targets].astype(np.float32)).all()


@awkward
def test_the_method_for_large_graphs_takes_awkward_ones(graph, monkeypatch):
    monkeypatch.setattr(mds, "MAX_EXACT", 0)
    for features in (None, np.zeros((graph.count, 2)), np.ones((graph.count, 2))):
        assert np.isfinite(mds_layout(graph, features, 0.5, 3)).all()


def test_a_seed_decides_everything():
    graph = planted(1600, 5000, 4)
    for compute in (
        lambda: force_layout(graph, 2, 3),
        lambda: mds_layout(graph, None, 0, 2, 3),
        lambda: communities(graph, 3),
    ):
        assert np.array_equal(compute(), compute())


@pytest.mark.parametrize(("arrange", "edges", "how"), [(force_layout, 2500, 2), (ranks, 500, "clusters")])
def test_an_older_processor_arranges_a_graph_alike(arrange, edges, how):
    graph = planted(300, edges, 4)
    older = {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"}
    program = "import pickle, sys; f, *given = pickle.load(sys.stdin.buffer); print(*f(*given).ravel())"
    printed = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps((arrange, graph, how)), env=os.environ | older
    )
    assert np.array(printed.split(), float) == pytest.approx(arrange(graph, how).ravel(), abs=1e-6)


@both_dimensions
def test_planted_communities_come_apart(dimensions):
    graph, groups = planted(1600, 9000, 4), np.arange(1600) % 4
    positions = force_layout(graph, dimensions)
    assert silhouette_score(positions, groups) > 0.5
    assert silhouette_score(mds_layout(graph, None, 0, dimensions), groups) > 0.4
    assert np.abs(np.corrcoef(positions.T) - np.eye(dimensions)).max() < 0.02
    assert (np.diff(positions.var(axis=0)) < 0).all()


def test_many_communities_come_apart_but_chance_ones_do_not():
    assert silhouette_score(force_layout(planted(1500, 9000, 25), 2), np.arange(1500) % 25) > 0.5
    noise = planted(1000, 3000, 1)
    assert silhouette_score(force_layout(noise, 2), communities(noise)) < 0


@pytest.mark.parametrize("seed", range(3))
def test_a_mesh_unfolds(seed):
    graph = shuffled(mesh(20, 35))
    assert stress(graph, force_layout(graph, 2, seed)) < 0.03


def test_leaves_do_not_pile_up():
    graph = graph_of(205, [(hub, hub + 1) for hub in range(4)] + [(leaf % 5, leaf) for leaf in range(5, 205)])
    assert gaps(force_layout(graph, 2)).min() > 0.01


@both_dimensions
def test_isolated_nodes_stay_beside_the_rest(dimensions):
    core = planted(200, 1200, 2)
    positions = force_layout(Graph(260, core.sources, core.targets), dimensions)
    assert np.ptp(positions, axis=0).max() < 1.5 * np.ptp(positions[:200], axis=0).max()
    assert ((positions[200:] > positions[:200].max(axis=0)).all(axis=0)).any()


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
def test_distances_and_scaling_match_their_definitions(alpha):
    graph, features = planted(60, 110, 3), np.random.default_rng(0).normal(size=(60, 4))
    features[0], features[1], features[2, 0] = 0, np.nan, np.nan
    vectors, neighbours = np.nan_to_num(features), [set() for _ in range(60)]
    for a, b in zip(graph.sources, graph.targets, strict=True):
        neighbours[a] |= {b} - {a}
        neighbours[b] |= {a} - {b}

    def distance(a, b):
        cosine = vectors[a] @ vectors[b] / (np.linalg.norm(vectors[a]) * np.linalg.norm(vectors[b]) or 1)
        overlap = 2 * len(neighbours[a] & neighbours[b]) / (len(neighbours[a]) + len(neighbours[b]) or 1)
        return (a != b) * (alpha * (1 - max(0, cosine)) + (1 - alpha) * (1 - overlap))

    expected, columns = np.array([[distance(a, b) for b in range(60)] for a in range(60)]), np.array([7, 0, 1, 59, 7])
    assert np.allclose(mixed_distances(graph, features, alpha, columns), expected[:, columns])
    assert np.allclose(mixed_distances(graph, None, alpha, columns), mixed_distances(graph, features, 0, columns))
    reference = ClassicalMDS(3, metric="precomputed").fit_transform(expected)
    assert np.allclose(pdist(mds_layout(graph, features, alpha, 3)), pdist(reference), atol=1e-7)


@pytest.mark.parametrize(("alpha", "most_pairs"), [(0, 10**9), (0.5, 10**9), (1, 10**9), (0.5, 50_000)])
def test_the_method_for_large_graphs_agrees_with_the_exact_one(alpha, most_pairs, monkeypatch):
    graph = planted(800, 5000, 4)
    features = 2 * np.eye(4, 6)[np.arange(800) % 4] + np.random.default_rng(0).normal(size=(800, 6))
    exact = mds_layout(graph, features, alpha, 3)
    monkeypatch.setattr(mds, "MAX_EXACT", 0)
    monkeypatch.setattr(mds, "MAX_PAIRS", most_pairs)
    assert procrustes(exact, mds_layout(graph, features, alpha, 3))[2] < 0.02


def test_only_coinciding_nodes_are_separated():
    positions = np.array([[0, 0], [1, 1], *[[0.5, 0.2]] * 20])
    spread = separated(positions)
    assert (spread[:2] == positions[:2]).all() and np.abs(spread - positions).max() < 0.05
    assert gaps(spread).min() > 0.005


def test_planted_communities_are_found_and_made_blocks():
    graph, groups = planted(2000, 14_000, 8), np.arange(2000) % 8
    found = communities(graph)
    assert adjusted_rand_score(groups, found) > 0.97
    assert (np.diff(found[np.argsort(ranks(graph, "clusters"))]) >= 0).all()
    assert (np.diff(groups[np.argsort(ranks(graph, "clusters", clusters=groups))]) >= 0).all()
    assert (np.diff(graph.degrees[np.argsort(ranks(graph, "degree"))]) <= 0).all()


def test_the_spectral_order_follows_a_path_and_splits_two_groups():
    path = shuffled(mesh(1, 3000))
    rows = ranks(path, "spectral")
    assert np.abs(rows[path.sources] - rows[path.targets]).max() == 1
    assert adjusted_rand_score(np.arange(400) % 2, ranks(planted(400, 3000, 2), "spectral") < 200) > 0.95


@pytest.mark.parametrize("flat_axis", [None, 1, 2])
def test_strength_bundles_parallel_edges(flat_axis):
    positions = 0.45 + 0.1 * np.random.default_rng(0).random((200, 3))
    positions[:, 0] = np.repeat([0.1, 0.9], 100)
    if flat_axis:
        positions[:, flat_axis] = 0.3
    graph = Graph(200, np.arange(100), np.arange(100, 200))
    straight, half, tight = (bundled(positions, graph, strength, 16) for strength in (0, 0.5, 1))
    assert np.allclose(straight, np.linspace(positions[:100], positions[100:], 17, axis=1), atol=1e-6)
    widths = [lines[:, 8, 1:].std(axis=0).max() for lines in (straight, half, tight)]
    assert widths[0] > widths[1] > widths[2] and widths[2] < widths[0] / 5
    assert np.abs(np.diff(tight, 2, axis=1)).max() < 0.03
    assert not flat_axis or (tight[..., flat_axis] == np.float32(0.3)).all()
