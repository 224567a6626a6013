"""k-means, PCA and outlier scores: as transforms, in the panel and on pads."""

import threading
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.linalg import svd
from scipy.stats import zscore

from immviz.compile.pipeline import open_scene, validate
from immviz.data.transforms import learning
from immviz.plan.pose import compose
from immviz.spec.edits import Edit
from immviz_viewer.tools.pads import PADS
from panel_driver import MouseUser
from support import Person, marks_of, open_app, wait_until, write_spec

RANDOM = np.random.default_rng(4)
PLANTED = RANDOM.permutation(np.repeat([1, 2, 3], [150, 100, 50]))
POINTS = (np.array([[0, 0, 0], [9, 0, 9], [0, 9, 9]])[PLANTED - 1] + RANDOM.normal(size=(300, 3))) * [1, 1000, 0.01]
TABLE = dict(zip("abc", POINTS.T, strict=True)) | {"kind": [*"pq"] * 150}
FIELDS, CLOUD = [*"abc"], {"x": "a", "y": "b", "z": "c"}
AT_ONCE = {"transition": {"duration": 0}}  # spares compiling the shaders that move marks


def transformed(*steps, table=TABLE):
    return open_scene(write_spec(table, transform=steps, encoding={"x": "a"})).info.views[0].table


def values(table, name):
    return table.column(name).series.to_numpy()


@pytest.mark.parametrize("keys", [{"k": 3}, {}, {"k": 3, "seed": 2**62}])
def test_kmeans_finds_planted_clusters_and_numbers_them_by_size(keys):
    table = transformed({"kmeans": FIELDS} | keys)
    assert (values(table, "cluster") == PLANTED).all() and table.column("cluster").type == "nominal"
    assert table.keeps_rows


@pytest.mark.parametrize("step", [{"kmeans": FIELDS, "k": 20}, {"outlier": FIELDS}])
def test_a_seed_decides_the_result(step):
    first, again, other = (values(transformed(step | {"seed": seed, "as": "v"}), "v") for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_pca_agrees_with_the_singular_values():
    left, sizes, _ = svd(zscore(POINTS), full_matrices=False)
    table = transformed({"pca": FIELDS, "components": 2})
    assert table.names[-2:] == ["pc1", "pc2"]
    for index, name in enumerate(table.names[-2:]):
        np.testing.assert_allclose(abs(values(table, name)), abs(left[:, index] * sizes[index]), atol=1e-8)


def test_planted_outliers_score_highest():
    points = np.vstack([POINTS, [[-9, -9000, 0.2], [20, 20_000, -0.1]]])
    scores = values(transformed({"outlier": FIELDS}, table=dict(zip("abc", points.T, strict=True))), "outlier")
    assert set(scores.argsort()[-2:]) == {300, 301} and 0 < scores.min() < scores.max() < 1


def test_rows_with_gaps_get_no_value_and_a_warning():
    table = TABLE | {"b": np.where(np.arange(300) < 4, np.nan, TABLE["b"]), "same": np.ones(300)}
    path = write_spec(table, transform=[{"kmeans": [*FIELDS, "same"], "k": 3}], encoding={"x": "a"})
    scene = open_scene(path)
    assert scene.info.views[0].table.column("cluster").series.to_list() == [None] * 4 + PLANTED[4:].tolist()
    assert ['4 rows with no value for "b"' in problem.message for problem in scene.warnings] == [True]


def test_later_steps_use_the_columns_like_any_other():
    step = {"kmeans": FIELDS, "k": 3}
    kept = transformed(step, {"filter": "kind = 'p'"}, {"filter": '"cluster" > 1'})
    assert (values(kept, "a") == TABLE["a"][::2][PLANTED[::2] > 1]).all()
    counted = transformed(step, {"aggregate": [{"op": "count", "as": "a"}], "groupby": ["cluster"]}, {"sort": ["a"]})
    assert values(counted, "cluster").tolist() == [3, 2, 1] and counted.column("cluster").type == "nominal"


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"kmeans": ["a", "kind"]}, "needs numbers"),
        ({"kmeans": ["a", "bb"]}, 'no column "bb"'),
        ({"kmeans": ["a", "a"]}, "twice"),
        ({"kmeans": ["a"], "k": 9}, "needs 9 rows"),
        ({"pca": ["a", "b"], "components": 3}, "only as many"),
        ({"pca": ["a", "b"], "components": 2, "as": "u"}, "as many names"),
        ({"outlier": ["a"], "k": 2}, "no place"),
    ],
)
def test_bad_steps_are_explained(step, words):
    problems = validate(write_spec(pl.DataFrame(TABLE).head(5), transform=[step], encoding={"x": "a"}))
    assert any(words in problem.message and problem.path[:2] == ("transform", 0) for problem in problems), problems


@pytest.mark.parametrize("rows", [0, 2, 30])
def test_few_or_identical_rows_are_no_trouble(rows):
    table = {"a": np.ones(rows), "b": np.zeros(rows)}
    made = transformed(*({kind: ["a", "b"]} for kind in ("kmeans", "pca", "outlier")), table=table)
    assert [made.column(name).series.count() for name in ("cluster", "pc2", "outlier")] == [rows] * 3


@pytest.fixture
def runs(monkeypatch):
    """The thread of each run of k-means."""
    threads, real = [], learning.clusters
    monkeypatch.setattr(learning, "clusters", lambda *given: threads.append(threading.get_ident()) or real(*given))
    return threads


def test_a_step_runs_once_through_facets_remappings_and_further_steps(runs):
    step, facets = {"kmeans": FIELDS, "k": 3}, {"type": "facet", "column": "kind"}
    encoding = {"x": "a", "color": "cluster"}
    app = open_app(write_spec(TABLE, transform=[step], compound=facets, encoding=encoding, **AT_ONCE))
    app.document.apply([Edit(("transform",), [step, {"pca": FIELDS}]), Edit(("encoding", "x"), "pc1")])
    assert marks_of(app)["color"].n_unique() == 3 and len(runs) == 1


def test_the_panel_runs_each_analysis_and_the_selection_stays():
    brush = {"shape": "box", "min": [0, 0], "max": [0.5, 1]}
    app = open_app(write_spec(TABLE | {"cluster": PLANTED}, views=[{"encoding": CLOUD}], brushes=[brush], **AT_ONCE))
    user, selected = MouseUser(app), marks_of(app)["selected"]
    user.click("Find", "Cluster")
    user.pick("Clusters", "2")
    user.click("Cluster")
    assert app.document.value["views"][0]["transform"] == [{"kmeans": FIELDS, "k": 2, "as": ["cluster_2"]}]
    user.click("PCA", "PCA", "Outliers")
    view = app.document.value["views"][0]
    assert view["encoding"] == {"x": "pc1", "y": "pc2", "z": "pc3", "color": "outlier"} and len(view["transform"]) == 3
    assert selected.any() and marks_of(app)["selected"].equals(selected)


def drop_on(user, title):
    pad = user.app.toolbox.tools[-1].centres[[pad.title for pad in PADS].index(title)]
    user.reach((0, 1.4, -1), *np.linspace((0, 1.4, -1), pad, 4), button="squeeze")
    user.step()


def before_pads(**view):
    camera = {"position": [0, 1.4, 2], "target": [0, 1.4, -0.5]}
    return Person(write_spec(TABLE, frame={"position": [0, 1.4, -1]}, camera=camera, tools=["pads"], **AT_ONCE, **view))


def test_a_dropped_view_comes_back_coloured_by_cluster_from_another_thread(runs):
    user = before_pads(encoding=CLOUD)
    user.app.watch(lambda: None)
    drop_on(user, "Cluster")
    wait_until(lambda: user.step() or not user.live.is_stale)
    np.testing.assert_allclose(user.live.layout.poses[0], compose((0, 1.4, -1)), atol=1e-6)
    assert len(set(zip(user.marks["color"], PLANTED, strict=True))) == user.marks["color"].n_unique() == 3
    assert len(runs) == 1 and runs != [threading.get_ident()]
    user.document.undo()
    assert user.document.value == open_scene(Path("spec.json")).document.value
    user.app.close()


def test_a_matrix_is_dropped_on_pca_and_a_bar_chart_is_refused():
    user = before_pads(compound={"type": "splom", "fields": FIELDS})
    drop_on(user, "PCA")
    assert user.live.scene.spec.compound.fields == ["pc1", "pc2", "pc3"]
    user = before_pads(geometry="bar", encoding={"x": "kind", "y": {"aggregate": "count"}})
    drop_on(user, "Outliers")
    assert "a mark for each row" in user.notices.current and not user.document.spec.transform
