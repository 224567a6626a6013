"""Suggestions, on tables with planted answers."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.stats import entropy
from sklearn.metrics import mutual_info_score

from immviz.analysis.suggest.measures import explained
from immviz.analysis.suggest.ranking import rank_columns
from immviz.compile.pipeline import open_scene, validate
from immviz.data.sources import Sources
from immviz.spec.load import read_document
from immviz.spec.source import Data
from panel_driver import MouseUser
from support import ROOT, cli, marks_of, open_app, write_spec

ROWS = 3000


def planted():
    random = np.random.default_rng(1)
    line, bowl, wave, weak, *noise = random.uniform(-1, 1, (8, ROWS))
    shift, faint = random.integers(0, 3, (2, ROWS))
    outcome = 1.6 * line + 3 * bowl**2 + np.cos(3 * np.pi * wave) + 0.9 * weak + 0.7 * shift + 0.45 * faint
    return {
        "outcome": outcome,
        "serial": random.permutation(ROWS),
        "code": [f"r{row}" for row in range(ROWS)],
        "same": np.ones(ROWS),
        **{f"noise{index}": values for index, values in enumerate(noise)},
        "many": [f"m{value}" for value in random.integers(0, 300, ROWS)],
        "faint": np.array([*"uvw"])[faint],
        "shift": np.array([*"abc"])[shift],
        "shift again": np.array([*"zyx"])[shift],
        "weak": weak,
        "wave": wave,
        "bowl": np.where(random.random(ROWS) < 0.1, np.nan, bowl),
        "line": line,
        "line again": np.where(random.random(ROWS) < 0.3, np.nan, np.exp(line)),
    }


def ranking_of(table, target=None):
    pl.DataFrame(table).write_parquet("table.parquet")
    return rank_columns(Sources().open(Data(url="table.parquet"), Path()), target)


def suggested(table, target=None, path="table.parquet"):
    """The spec, which must be valid when it is saved in the current folder."""
    if table is not None:
        Path(path).parent.mkdir(exist_ok=True)
        pl.DataFrame(table).write_parquet(path)
    result = cli("suggest", path, *(["--target", target] if target else []), debug=True)
    assert result.exit_code == 0, result.exception
    Path("out.yaml").write_text(result.stdout, encoding="utf-8")
    assert [problem for problem in validate(Path("out.yaml")) if problem.severity == "error"] == []
    return read_document(Path("out.yaml")).value


def fields(spec):
    return {key: part if isinstance(part, str) else part.get("field") for key, part in spec["encoding"].items()}


def test_the_measure_is_mutual_information_and_gives_noise_nothing_at_any_cardinality():
    random = np.random.default_rng(0)
    target = random.integers(1, 5, 50_000)
    noisy = np.where(random.random(50_000) < 0.5, target, random.integers(1, 9, 50_000))
    expected = mutual_info_score(target, noisy) / entropy(np.bincount(target))
    assert explained(target, noisy[None])[0] == pytest.approx(expected, abs=1e-3)
    noise = np.array([random.integers(1, classes + 1, 1000) for classes in (2, 8, 30)])
    assert explained(target[:1000], noise).max() < 0.015


@pytest.mark.parametrize("is_categorical", [False, True])
def test_planted_columns_rank_first_whatever_their_shape(is_categorical):
    table = planted()
    if is_categorical:
        table["outcome"] = np.array(["low", "middle", "high"])[np.digitize(table["outcome"], [1.4, 3])]
    ranking = ranking_of(table, "outcome")
    assert {each.name for each in ranking.numeric[:4]} == {"line", "bowl", "wave", "weak"}
    assert [each.name for each in ranking.categorical] == ["shift", "faint", "many"]
    assert {each.name for each, _ in ranking.excluded} == {"serial", "code", "same", "shift again", "line again"}


def test_the_spec_follows_the_ranking_and_hides_nothing():
    table = planted()
    table["faint"] = [None, *table["faint"][1:].tolist()]
    spec = suggested(table, "OUTCOME", "folder/table.parquet")
    best = [each.name for each in ranking_of(table, "outcome").numeric]
    assert fields(spec) == dict(zip(("x", "y", "z", "size"), best, strict=False), color="outcome", shape="shift")
    assert spec["filters"] == [{"field": "faint", "noneOf": []}]
    assert suggested(planted(), "outcome")["filters"] == [{"field": "faint", "oneOf": [*"uvw"]}]


def test_categories_that_matter_most_make_a_swarm():
    table = planted()
    table["outcome"] += 9 * (table["shift"] == "b")
    spec = suggested(table, "outcome")
    assert spec["geometry"]["spread"] == "swarm" and (fields(spec)["x"], fields(spec)["y"]) == ("shift", "outcome")


def test_skewed_columns_get_a_fitting_scale_and_colours_are_spread():
    random = np.random.default_rng(2)
    a, b, c = random.normal(size=(3, ROWS))
    table = {"long": np.exp(2 * a), "signed": np.sinh(3 * b), "even": c, "outcome": np.exp(a + b + c)}
    encoding = suggested(table, "outcome")["encoding"]
    scales = {part["field"]: part["scale"]["type"] for part in encoding.values() if isinstance(part, dict)}
    assert scales == {"long": "log", "signed": "symlog", "outcome": "quantile"}


def test_with_no_target_structure_is_shown_and_view_agrees():
    random = np.random.default_rng(3)
    turn = random.uniform(0, 2 * np.pi, ROWS)
    table = {f"noise{index}": random.normal(size=ROWS) for index in range(5)}
    table |= {"sine": np.sin(turn), "cosine": np.cos(turn), "clumps": random.normal(random.choice([0, 9], ROWS))}
    spec = suggested(table)
    assert {fields(spec)[axis] for axis in "xyz"} == {"sine", "cosine", "clumps"}
    assert fields(open_scene(Path("table.parquet")).document.value) == fields(spec)


def test_a_map_stays_a_map():
    spec = suggested(None, path=ROOT / "spec_examples/data/earthquakes.csv")
    assert [fields(spec).get(axis) for axis in "xyz"] == ["longitude", "latitude", None]


def test_odd_names_and_values_stay_in_their_comments_and_strings():
    table = planted()
    odd = {"line": "a: b # c", "outcome": 'say "no"', "code": "x\u2028theme: light\x1b", "shift": "[null]"}
    table["faint"] = np.array(["null", "a\nb: 1", "- #"])[np.unique(table["faint"], return_inverse=True)[1]]
    spec = suggested({odd.get(name, name): values for name, values in table.items()}, 'say "no"')
    assert "theme" not in spec and len(spec["filters"][0]["oneOf"]) == 3 and "a: b # c" in fields(spec).values()


@pytest.mark.parametrize(
    "table",
    [
        {"a": [1.5]},
        {"a": pl.Series([], dtype=pl.Float64)},
        {"a": [1, 1, 1], "b": [None, None, None]},
        {"id": range(40), "name": [f"n{row}" for row in range(40)]},
        {"a": [*"pq"] * 20, "b": [*"rstu"] * 10},
        {"a": [True, False] * 20, "b": np.linspace(0, 1, 40)},
        {"a": np.linspace(-1, 1, 40) ** 5 * 1e300, "b": np.linspace(0, 1e-300, 40)},
        {"a": pl.date_range(pl.date(2020, 1, 1), pl.date(2020, 2, 9), eager=True), "b": [0.0] * 39 + [5.5]},
    ],
)
def test_poor_tables_still_get_a_valid_spec(table):
    suggested(table)
    for name, values in table.items():
        if name in "ab" and len(set(values)) > 1:
            suggested(table, name)


@pytest.mark.parametrize(
    ("target", "words"), [("outcom", "Did you mean"), ("same", "same in every"), ("code", "an id")]
)
def test_a_useless_target_is_explained(target, words):
    pl.DataFrame(planted()).write_parquet("table.parquet")
    result = cli("suggest", "table.parquet", "--target", target)
    assert result.exit_code == 1 and words in result.stderr and not result.stdout


def test_suggesting_imports_neither_scikit_learn_nor_scipy():
    pl.DataFrame(planted()).write_csv("table.csv")
    code = (
        "import sys, immviz.cli; immviz.cli.immviz(['suggest', 'table.csv'], standalone_mode=False);"
        "assert not {'sklearn', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_the_panel_shows_the_ranking_and_applies_it_in_one_animated_step():
    encoding = {"x": "noise0", "y": "noise1", "z": "noise2"}
    app = open_app(write_spec(planted(), encoding=encoding), is_still=False)
    user = MouseUser(app)
    user.click("Find")
    user.pick("Target", "outcome")
    assert user.box("Suggest/line")[1] < user.box("Suggest/weak")[1]
    user.click("Apply")
    assert fields(app.document.value) == fields(suggested(None, "outcome")) and marks_of(app)["visible"].mean() > 0.85
    assert app.live.scene.plan.has_transition and app.live.earlier.info.layers[0].mappings["x"].column.name == "noise0"
    app.document.undo()
    assert app.document.value["encoding"] == encoding and not app.document.spec.filters
