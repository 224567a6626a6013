"""What laying out, clustering and bundling a network cost, and how the force layout compares with igraph's."""

import random
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import shortest_path

from common import median_ms, peak_bytes, verdict
from immviz.analysis.graphs.bundling import bundled
from immviz.analysis.graphs.communities import communities
from immviz.analysis.graphs.force import force_layout
from immviz.analysis.graphs.graph import Floats, Graph
from immviz.analysis.graphs.mds import mds_layout, separated

NODES, EDGES, GROUPS = 100_000, 500_000, 20


def planted(count: int, edges: int, groups: int) -> Graph:
    """Node i is in group i % groups, and nine edges in ten stay in their group."""
    draws = np.random.default_rng(0)
    sources = draws.integers(0, count, edges)
    inside = draws.integers(0, count // groups, edges) * groups + sources % groups
    return Graph(count, sources, np.where(draws.random(edges) < 0.9, inside, draws.integers(0, count, edges)))


def mesh(rows: int, columns: int) -> Graph:
    nodes = np.arange(rows * columns).reshape(rows, columns)
    return Graph(nodes.size, np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:]))


def stress(graph: Graph, positions: Floats) -> float:
    """The mean squared relative error of distances against shortest paths from 200 nodes, at the best scale."""
    origins = np.random.default_rng(0).choice(graph.count, min(200, graph.count), replace=False)
    hops = shortest_path(graph.adjacency, unweighted=True, indices=origins)
    linked = np.isfinite(hops) & (hops > 0)
    ratios = np.linalg.norm(positions[origins, None] - positions, axis=2)[linked] / hops[linked]
    return float(1 - ratios.mean() ** 2 / (ratios**2).mean())


def lay_out_large(method: str, dimensions: int) -> None:
    graph, draws = planted(NODES, EDGES, GROUPS), np.random.default_rng(1)
    features = draws.normal(size=(GROUPS, 16))[np.arange(NODES) % GROUPS] + draws.normal(size=(NODES, 16))
    start = time.perf_counter()
    if method == "force":
        force_layout(graph, dimensions)
    else:
        separated(mds_layout(graph, features if method == "mds with features" else None, 0.5, dimensions))
    print(time.perf_counter() - start, peak_bytes() / 1e9)


def large(method: str, dimensions: int) -> list[bool]:
    command = [sys.executable, __file__, method, str(dimensions)]
    seconds, peak = map(float, subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())
    name = f"{method}, {dimensions}D, 100k nodes and 500k edges"
    return [verdict(name, seconds, " s", at_most=60), verdict("  peak memory", peak, " GB", at_most=2)]


def against_igraph(name: str, graph: Graph) -> bool:
    import igraph

    random.seed(0)  # igraph draws from Python's generator
    peer = igraph.Graph(graph.count, np.column_stack([graph.sources, graph.targets]).tolist()).simplify()
    layouts: dict[str, Callable[[], object]] = {
        "immviz": lambda: force_layout(graph, 2),
        "igraph's Fruchterman-Reingold": lambda: peer.layout_fruchterman_reingold().coords,
        "igraph's DrL": lambda: peer.layout_drl().coords,
    }
    stresses = []
    for label, layout in layouts.items():
        start = time.perf_counter()
        positions = np.asarray(layout())
        seconds = time.perf_counter() - start
        stresses.append(stress(graph, positions))
        print(f"  {label}: {seconds:.2f} s, stress {stresses[-1]:.3f}")
    return verdict(f"stress of {name}", stresses[0] / min(stresses[1:]), "× igraph's best", at_most=1.1)


def bundling(dimensions: int) -> bool:
    graph, positions = planted(1000, 5000, 8), np.zeros((1000, 3))
    layout = force_layout(graph, dimensions)
    positions[:, :dimensions] = (layout - layout.min(axis=0)) / np.ptp(layout, axis=0)
    time_taken = median_ms(lambda: bundled(positions, graph, 1, 24), 3)
    return verdict(f"bundling 5,000 edges in {dimensions}D", time_taken, " ms", at_most=1000)


def main() -> int:
    met = [
        result
        for method in ("force", "mds", "mds with features")
        for dimensions in (2, 3)
        for result in large(method, dimensions)
    ]
    graph = planted(NODES, EDGES, GROUPS)
    met.append(
        verdict("communities of 100k nodes", median_ms(lambda: communities(graph), 1, 0) / 1000, " s", at_most=8)
    )
    met += [bundling(2), bundling(3)]
    met.append(against_igraph("5k nodes in communities", planted(5000, 25_000, 10)))
    met.append(against_igraph("a mesh of 5k nodes", mesh(50, 100)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    if len(sys.argv) == 3:
        lay_out_large(sys.argv[1], int(sys.argv[2]))
    else:
        sys.exit(main())
