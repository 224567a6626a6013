"""Transitions and the time channel."""

import numpy as np
import polars as pl
import pytest

from immviz.spec.edits import Edit
from support import bare, marks, marks_of, open_app, rgb, write_spec

TABLE = {"a": [0.0, 0.2, 1.0], "b": [1.0, 0.6, 0.0], "group": ["p", "q", "r"]}
A, B = np.array(TABLE["a"]), np.array(TABLE["b"])
MOVE = {"encoding": {"x": bare("b")}, "before": {"x": bare("a")}}


def eased(share):
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)


def test_remapping_moves_each_mark_from_its_old_place_colour_and_size():
    encoding = {"x": bare("a"), "color": {"value": "#000000"}, "size": {"value": 0.02}}
    app = open_app(write_spec(TABLE, encoding=encoding, transition={"duration": 2}), is_still=False)
    changed = {"x": bare("b"), "color": {"value": "#c86400"}, "size": {"value": 0.06}}
    app.document.apply([Edit(("encoding",), changed)])
    for elapsed in (0, 0.5, 1, 1.5, 2):
        app.sync(0.5 * bool(elapsed))
        found, share = marks_of(app), eased(elapsed / 2)
        np.testing.assert_allclose(found["x"], A + (B - A) * share, atol=1e-5)
        np.testing.assert_allclose(found["size"], 0.02 + 0.04 * share, atol=1e-6)
        np.testing.assert_allclose(rgb(found["color"])[0], np.array([200, 100, 0]) * share, atol=1)
    assert not app.is_moving and not app.renderer.marks.in_transition
    assert app.renderer.marks.tables[0].uploaded_bytes == 3 * 4, "only the new column"


@pytest.mark.parametrize(
    ("timing", "shares"),
    [("staggered", (0.4 - np.array([0, 0.25, 0.5])) / 0.5), ("speeds", 0.4 / np.array([0.5, 0.75, 1]))],
)
def test_groups_move_in_turn_or_at_their_own_speeds(timing, shares):
    found = marks(TABLE, **MOVE, transition={"by": "group", "timing": timing, "stagger": 0.5, "progress": 0.4})
    np.testing.assert_allclose(found["x"], A + (B - A) * eased(shares), atol=1e-5)


def test_a_transition_can_be_reversed_looped_and_held_and_the_hold_is_saved():
    app = open_app(write_spec(TABLE, encoding={"x": bare("a")}, transition={"duration": 1}), is_still=False)
    app.document.apply([Edit(("encoding", "x"), bare("b"))])
    app.sync(0)
    app.live.steer_transition(reverse=True)
    app.sync(0)
    app.sync(5)
    np.testing.assert_allclose(marks_of(app)["x"], A, atol=1e-6)
    app.live.steer_transition(reverse=None, loop=True)
    seen = [(app.sync(0.1), marks_of(app)["x"][0])[1] for _ in range(40)]
    assert np.count_nonzero(np.diff(np.sign(np.array(seen) - 0.5001))) == 3 and app.is_moving
    app.live.steer_transition(loop=None, progress=0.25)
    assert marks_of(app).equals(marks(**app.document.value))
    np.testing.assert_allclose(marks_of(app)["x"], A + (B - A) * eased(0.25), atol=1e-5)


YEARS = {"year": [2000, 2010, 2040, 2040, 2000], "who": [*"aaabb"], "v": [0.0, 0.5, 0.2, 1.0, 0.6]}
TIMED = {"x": bare("v"), "time": "year", "id": "who"}


@pytest.mark.parametrize("at", [2000, 2004, 2010, 2025.5, 2040])
def test_time_interpolates_by_id(at):
    shown = marks(YEARS, encoding=TIMED, playback={"at": at}).filter("visible")
    expected = [np.interp(at, [2000, 2010, 2040], [0, 0.5, 0.2]), np.interp(at, [2000, 2040], [0.6, 1])]
    np.testing.assert_allclose(shown["x"], expected, atol=1e-5)


def test_without_an_id_rows_take_turns_and_lines_grow():
    encoding, playback = {"x": bare("v"), "y": bare("v"), "time": "year"}, {"at": 2020}
    assert marks(YEARS, encoding=encoding, playback=playback).filter("visible")["row"].to_list() == [1]
    trailing = marks(YEARS, encoding=encoding, playback=playback | {"trail": 0.5})
    growing = marks(YEARS, geometry="line", encoding=encoding, playback=playback)
    assert trailing.filter("visible")["row"].to_list() == growing.filter("visible")["row"].to_list() == [0, 1, 4]


def test_playing_pausing_and_brushing_a_moment():
    app = open_app(write_spec(YEARS, encoding=TIMED, playback={"duration": 4}))
    app.live.play(True)
    for _ in range(3):
        app.sync(0.5 * (app.live.clocks.clock > 0 or app.is_moving))
    app.live.play(False)
    at = app.document.spec.playback.at
    assert 2005 < at <= 2015 and marks_of(app).equals(marks(**app.document.value))
    place = float(np.interp(at, [2000, 2040], [0.6, 1]))
    app.document.apply([Edit(("brushes",), [{"shape": "sphere", "center": [place, 0.5], "radius": 0.01, "at": at}])])
    assert marks_of(app)["selected"].to_list() == (pl.Series(YEARS["who"]) == "b").to_list()
