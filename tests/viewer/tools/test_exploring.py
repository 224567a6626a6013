"""Handles, brushes, legends and cards, worked with Pointers; and undoing and saving what they do."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from immviz.inspection.details import details_of
from immviz.plan.pose import compose
from immviz.spec.edits import Edit
from immviz.storage.recording import read_recording
from immviz_viewer.app import replay
from immviz_viewer.hosts.offscreen import render
from immviz_viewer.tools.core.selection import selection_to_filter
from support import Person, marks_of, open_app, write_spec

RANDOM = np.random.default_rng(3)
POINTS = RANDOM.random((800, 3))
X, Y, Z = POINTS.T
TABLE = {"x": X * 100, "y": Y, "z": Z, "kind": RANDOM.choice(["a", "b", "c"], 800)}
UNIT = {"scale": {"domain": [0, 1]}}
FLAT = {"x": {"field": "x", "scale": {"domain": [0, 100]}}, "y": {"field": "y"} | UNIT}
SOLID = FLAT | {"z": {"field": "z"} | UNIT}


def person(encoding, table=TABLE, **more):
    camera = {"position": [0, 0, 4], "target": [0, 0, 0]}
    return Person(write_spec(table, encoding=encoding, frame={"position": [0, 0, 0]}, camera=camera, **more))


def test_handles_filter_and_get_finer_away_from_the_axis():
    user = person(FLAT)
    user.drag((-0.49, -0.5, 0), (-0.19, -0.5, 0))
    assert user.document.value["filters"] == [{"field": "x", "range": [30, None]}]
    user.drag((0.49, -0.5, 0), (0.49, -0.98, 0), (0.09, -0.98, 0))
    assert user.document.value["filters"] == [{"field": "x", "range": [30, 97.33]}]
    assert user.marks["visible"].to_list() == ((X >= 0.3) & (X <= 0.9733)).tolist()
    user.document.undo()
    user.drag((-0.19, -0.5, 0), (-0.6, -0.5, 0))
    assert user.document.value["filters"] == []


def test_handles_work_by_touch_on_each_axis_of_a_cube_and_can_rescale():
    user = person(SOLID, tools=[{"type": "handles", "action": "rescale"}])
    user.reach((-0.5, 0.49, 0.5), (-0.5, 0.09, 0.5))
    assert user.document.value["encoding"]["y"]["scale"]["domain"] == [0, 0.6]
    np.testing.assert_allclose(user.marks["y"], Y / 0.6, atol=1e-5)
    user.document.apply([Edit(("tools",), op="remove")])
    user.reach((0.5, -0.5, 0.49), (0.5, -0.5, -0.01))
    assert user.marks["visible"].to_list() == (Z <= 0.5).tolist()


def test_handles_pick_categories():
    user = person({"x": "kind", "y": "y"})
    user.drag((-0.49, -0.5, 0), (-0.1, -0.5, 0))
    assert user.document.value["filters"] == [{"field": "kind", "oneOf": ["b", "c"]}]


def test_a_rectangle_replaces_adds_and_subtracts_and_a_click_on_nothing_clears():
    user = person(FLAT, tools=["brush"])
    user.drag((-0.3, -0.3, 0), (0.1, 0.2, 0))
    first = (np.abs(X - 0.4) <= 0.2) & (np.abs(Y - 0.45) <= 0.25)
    assert user.selected == first.tolist()
    user.drag((0.2, 0.3, 0), (0.7, 0.7, 0), modifier="add")
    user.drag((-0.7, 0.7, 0), (0, 0, 0), modifier="subtract")
    assert user.selected == ((first | ((X >= 0.7) & (Y >= 0.8))) & ~((X <= 0.5) & (Y >= 0.5))).tolist()
    user.drag((-0.2, -0.5, 0), (0.2, -0.5, 0))
    assert user.document.value["brushes"] == [{"shape": "range", "field": "x", "range": [30, 70]}]
    user.drag((0.9, 0.9, 0))
    assert not any(user.selected)


def test_a_lasso_in_a_cube_takes_what_the_eye_sees_in_it():
    user = person(SOLID, tools=[{"type": "brush", "shape": "lasso"}])
    user.drag((-0.3, -0.2, 0), (0.3, -0.2, 0), (0.3, 0.4, 0))
    seen = (POINTS[:, :2] - 0.5) * 4 / (4.5 - POINTS[:, 2:])
    inside = (seen[:, 0] <= 0.3) & (seen[:, 1] >= -0.2) & (seen[:, 1] - seen[:, 0] <= 0.1)
    assert inside.sum() > 100 and user.selected == inside.tolist()


def test_two_hands_make_a_box_and_one_paints_spheres():
    user = person(SOLID, tools=[{"type": "brush", "shape": "box", "radius": 0.15}])
    user.hold(user.left, (0, 0, 0), select=True)
    user.hold(user.right, (0.1, 0.1, 0.1), select=True)
    user.hold(user.left, (-0.3, -0.2, -0.1))
    user.hold(user.right, (0.2, 0.3, 0.4))
    user.hold(user.left, select=False)
    user.hold(user.right, select=False)
    assert user.selected == ((POINTS >= (0.2, 0.3, 0.4)) & (POINTS <= (0.7, 0.8, 0.9))).all(axis=1).tolist()
    assert len(user.document.value["brushes"]) == 1
    user.document.apply([Edit(("tools", 0, "shape"), "sphere")])
    user.reach((-0.2, 0, 0), (0.2, 0, 0))
    assert (
        user.selected == (np.hypot(np.hypot(Y - 0.5, Z - 0.5), np.maximum(np.abs(X - 0.5) - 0.2, 0)) <= 0.15).tolist()
    )
    assert (user.live.layout.poses[0] == np.eye(4)).all(), "the trigger brushed, and took no hold of the view"


def test_clicking_a_legend_entry_toggles_it():
    user = person(FLAT | {"color": "kind"})
    render(user.app, (320, 180))
    spot = user.live.scene.plan.guides.hotspots[1]
    placement = user.app.placements()[spot.label]
    entry = placement["centre"] + placement["up"] * (spot.bounds[1] + spot.bounds[3]) / 2
    user.drag(entry)
    assert user.marks["visible"].to_list() == (TABLE["kind"] != "b").tolist()
    render(user.app, (320, 180))
    user.drag(entry)
    assert user.marks["visible"].all()


@pytest.mark.parametrize("opacity", [1, 0.3])
def test_pointing_or_touching_shows_original_values_and_a_click_pins_them(opacity):
    table = {"x": [20.123456789, 80], "y": [0.5, 0.5], "z": [0.5, 0.5], "note": ["near", None]}
    user = person(SOLID | {"opacity": {"value": opacity}}, table)
    for hand, place, row in ((user.mouse, (-0.3, 0, 0), 0), (user.right, (0.3, 0.005, 0), 1)):
        for _ in range(4):
            user.point(place) if hand is user.mouse else user.hold(hand, place)
        assert user.app.toolbox.details.found[hand].row == row
    assert details_of(user.live.scene.info.views[0].layers[0], 0) == [
        ("x", "20.123456789"), ("y", "0.5"), ("z", "0.5"), ("note", "near"),
    ]  # fmt: skip
    user.reach((0.3, 0.005, 0))
    assert user.document.value["pins"] == [{"view": "view1", "row": 1}]
    user.point((0, 0.3, 0))
    assert user.mouse not in user.app.toolbox.details.found


@pytest.mark.parametrize(
    ("url", "opens"), [("https://example.org/a", True), ("file:///etc/passwd", False), ("javascript:1", False)]
)
def test_only_a_click_on_a_pinned_web_link_opens_it(url, opens, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or True)
    user = person(FLAT | {"url": "url", "tooltip": "x"}, {"x": [20], "y": [0.5], "url": [url]})
    user.drag((-0.3, 0, 0))
    assert len(user.document.spec.pins) == 1 and not opened
    render(user.app, (320, 180))
    pins = user.app.toolbox.tools[0]
    placement, bounds = user.app.placements(pins)[0], pins.hotspots[0].bounds
    user.drag(placement["centre"] + placement["up"] * (bounds[1] + bounds[3]) / 2)
    assert opened == [url] * opens and len(user.document.spec.pins) == opens


def test_the_probe_inverts_the_scales():
    user = person(
        {"x": {"field": "x", "scale": {"type": "log", "domain": [1, 100]}}, "y": "kind", "z": "z"}, tools=["probe"]
    )
    user.hold(user.right, (0, 0.4, -0.25))
    (probe,) = (tool for tool in user.app.toolbox.tools if hasattr(tool, "readings"))
    assert probe.readings() == [[("x", "10"), ("kind", "c"), ("z", "0.25")]]


def test_an_edit_that_fails_is_explained_and_changes_nothing():
    user = person(FLAT)
    before = user.document.value
    for edit, cause in (
        (Edit(("encoding", "x"), "nope"), 'no column "nope"'),
        (Edit(("filters",), [{"field": "nope", "range": [0, 1]}]), 'no column "nope"'),
        (Edit(("selection", "size"), -1), "must be more than 0"),
    ):
        user.document.apply([edit])
        user.app.sync()
        assert user.document.value == before and cause in user.notices.current and not user.live.is_stale


COMMENTED = """\
# Two views of one table
data: table.parquet
views:
  - name: cloud  # the main one
    encoding:
      x: x  # across
      y: y
      z: z
  # A count
  - name: bars
    geometry: bar
    encoding: {x: kind, y: {aggregate: count}}
"""
_share = st.integers(0, 10).map(lambda tenths: tenths / 10)
_EDITS = st.one_of(
    st.builds(
        lambda axis, name: Edit(("views", 0, "encoding", axis), name), st.sampled_from("xyz"), st.sampled_from([*"xyz"])
    ),
    st.builds(lambda high: Edit(("views", 0, "encoding", "y", "scale", "domain"), [0, high + 0.5]), _share),
    st.builds(lambda low: Edit(("filters", 0), {"field": "z", "range": [low / 2, None]}, "insert"), _share),
    st.builds(lambda kind: Edit(("filters", 0), {"field": "kind", "noneOf": [kind]}, "insert"), st.sampled_from("abc")),
    st.builds(
        lambda at, mode, view: Edit(
            ("brushes", 99),
            {"view": view, "shape": "sphere", "center": [at, 0.5, 0.5], "radius": 0.3, "mode": mode},
            "insert",
        ),
        _share,
        st.sampled_from(["add", "subtract", "replace"]),
        st.sampled_from(["cloud", "bars"]),
    ),
    st.sampled_from(
        [Edit(("filters", 0), op="remove"), Edit(("brushes", 0), op="remove"), Edit(("views", 1), op="remove")]
    ),
    st.sampled_from(["keep", "move", "undo", "redo"]),
)


@settings(max_examples=15)
@given(st.lists(_EDITS, min_size=3, max_size=9))
def test_any_run_of_edits_saves_reopens_replays_and_undoes(edits):
    pl.DataFrame(TABLE).write_parquet("table.parquet")
    Path("spec.yaml").write_text(COMMENTED)
    app, replayed = open_app("spec.yaml"), open_app("spec.yaml")
    app.document.enable_saving()
    original, start = marks_of(app), app.document.value
    replay.record(app, Path("edits.jsonl"))
    for edit in edits:
        if edit == "keep":
            app.document.apply(selection_to_filter(app.document.value, True))
        elif edit == "move":
            app.live.layout.move_view(0, compose((0.1, 0, 0), (0, 20, 0)) @ app.live.layout.poses[0])
            app.document.commit()
        elif isinstance(edit, str):
            getattr(app.document, edit)()
        else:
            app.document.apply([edit])
        app.sync()
    final = marks_of(app)
    assert app.document.saver.save()
    reopened = open_app("spec.yaml")
    assert marks_of(reopened).equals(final)
    np.testing.assert_allclose(reopened.live.layout.poses, app.live.layout.poses, atol=1e-4)
    assert all(comment in Path("spec.yaml").read_text() for comment in ("# Two views", "# the main one", "# across"))
    replay.play(replayed, read_recording(Path("edits.jsonl")))
    replayed.sync(1000)
    while replayed.is_moving:
        replayed.sync(1000)
    assert marks_of(replayed).equals(final)
    while app.document.history.can_undo:
        app.document.undo()
    assert app.document.value == start and marks_of(app).equals(original)
    app.close()


def test_saving_asks_before_it_overwrites_a_change_and_never_writes_over_data():
    user = person(FLAT)
    user.document.enable_saving()
    saver = user.document.saver
    user.document.apply([Edit(("title",), "Mine")])
    Path("spec.json").write_text("theirs")
    assert not saver.save() and Path("spec.json").read_text() == "theirs" and saver.conflict
    assert saver.save(overwrite=True) and "Mine" in Path("spec.json").read_text()
    data = Path("table.parquet").read_bytes()
    (document := open_app("table.parquet").document).enable_saving()
    bare_table = document.saver
    assert (
        bare_table.write() == bare_table.write() == Path("table.immviz.yaml")
        and Path("table.parquet").read_bytes() == data
    )
