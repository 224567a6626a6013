"""What the shaders compute, against numpy."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from cmap import Colormap

from support import cli, marks, rgb, write_spec

VALUES = np.random.default_rng(1).uniform(1, 900, 300)


def unit(values, low, high):
    return (values - low) / (high - low)


def symlog(values, constant):
    return np.sign(values) * np.log1p(np.abs(values) / constant)


@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        ({"domain": [0, 1000]}, VALUES / 1000),
        ({}, VALUES / 900),
        ({"nice": False}, unit(VALUES, VALUES.min(), VALUES.max())),
        ({"nice": False, "zero": True}, VALUES / VALUES.max()),
        ({"domain": [1000, 0]}, 1 - VALUES / 1000),
        ({"domain": [0, 1000], "reverse": True, "range": [0.2, 0.6]}, 0.6 - 0.4 * VALUES / 1000),
        ({"domain": [100, 200], "clamp": True}, np.clip(unit(VALUES, 100, 200), 0, 1)),
        ({"type": "log", "domain": [1, 1000]}, np.log10(VALUES) / 3),
        ({"type": "sqrt", "domain": [0, 900]}, np.sqrt(VALUES) / 30),
        ({"type": "pow", "exponent": 3, "domain": [-900, 900]}, unit(VALUES**3, -(900**3), 900**3)),
        (
            {"type": "symlog", "constant": 5, "domain": [-9, 900]},
            unit(symlog(VALUES, 5), *symlog(np.array([-9, 900]), 5)),
        ),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_continuous_scales(scale, expected):
    found = marks({"v": VALUES}, encoding={"x": {"field": "v", "scale": scale}})
    np.testing.assert_allclose(found["x"], expected, atol=1e-5)
    assert found["y"].unique().to_list() == [0.5] and found["x2"].null_count() == len(VALUES)


@pytest.mark.parametrize("outlier", [[], [datetime(1971, 1, 1)]], ids=["alone", "with an outlier"])
def test_timestamps_a_second_apart(outlier):
    times = [datetime(2024, 5, 1, 12) + timedelta(seconds=second) for second in range(61)]
    scale = {"domain": ["2024-05-01T12:00", "2024-05-01T14:01+02:00"]}
    found = marks({"t": times + outlier}, encoding={"x": {"field": "t", "scale": scale}})
    np.testing.assert_allclose(found["x"][:61], np.arange(61) / 60, atol=1e-5)
    assert (found["x"][61:] < 0).sum() == len(outlier)


def test_coordinates_a_metre_apart():
    steps = np.arange(50)
    table = {"lon": -122.4194 + steps / 88_000, "northing": 4_182_000.0 + steps}
    found = marks(
        table, encoding={axis: {"field": f, "scale": {"nice": False}} for axis, f in zip("xz", table, strict=True)}
    )
    np.testing.assert_allclose(found.select("x", "z"), np.c_[steps, steps] / 49, atol=1e-5)


@pytest.mark.parametrize("values", [np.logspace(-12, 12, 25), np.logspace(-200, 200, 25), -np.logspace(5, 1, 25)])
def test_log_scales_keep_both_ends_of_a_wide_column(values):
    found = marks({"v": values}, encoding={"x": {"field": "v", "scale": {"type": "log", "nice": False}}})
    np.testing.assert_allclose(found["x"], np.linspace(0, 1, 25), atol=1e-5)


def test_values_beyond_float32():
    found = marks({"v": [-1e300, 0, 1e300]}, encoding={"x": "v"})
    np.testing.assert_allclose(found["x"], [0, 0.5, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ({"field": "kind"}, [3 / 6, 1 / 6, 5 / 6]),
        ({"field": "kind", "scale": {"padding": 0}}, [0.5, 0, 1]),
        ({"field": "kind", "scale": {"type": "band", "domain": ["c", "b", "a", "d"]}}, [3 / 8, 5 / 8, 1 / 8]),
        ({"field": "n", "type": "ordinal"}, [3 / 6, 5 / 6, 1 / 6]),
        ({"field": "day", "type": "ordinal", "scale": {"reverse": True}}, [5 / 6, 3 / 6, 1 / 6]),
    ],
)
def test_categories_on_an_axis(channel, expected):
    table = {"kind": ["b", "a", "c"], "n": [10, 100, 9], "day": [date(2020, 1, day) for day in (1, 2, 30)]}
    np.testing.assert_allclose(marks(table, encoding={"x": channel})["x"], expected, atol=1e-6)


def colors_of(values, **channel):
    return marks({"v": values}, encoding={"x": {"value": 0.5}, "color": {"field": "v", **channel}})["color"].to_list()


def test_sequential_colours():
    found = rgb(colors_of(VALUES, scale={"scheme": "viridis", "domain": [0, 900]}))
    np.testing.assert_allclose(found, Colormap("viridis")(VALUES / 900)[:, :3] * 255, atol=3)


def test_diverging_colours_put_the_middle_where_asked():
    scale = {"domain": [-1, 0, 10], "range": ["#0000ff", "#000000", "#fa0000"]}
    assert colors_of([-1.0, -0.2, 0, 2, 50], scale=scale) == ["#0000ff", "#000033", "#000000", "#320000", "#fa0000"]


@pytest.mark.parametrize(
    ("scale", "cuts"),
    [
        ({"type": "quantile"}, np.quantile(VALUES, [1 / 3, 2 / 3])),
        ({"type": "quantize", "domain": [0, 900]}, [300, 600]),
        ({"type": "threshold", "domain": [10, VALUES[0]]}, [10, VALUES[0]]),
    ],
)
def test_binned_colours(scale, cuts):
    palette = np.array(["#ff0000", "#00ff00", "#0000ff"])
    assert colors_of(VALUES, scale=scale | {"range": list(palette)}) == list(palette[np.digitize(VALUES, cuts)])


def test_categorical_and_literal_colours():
    scale = {"domain": ["b", "a"], "range": ["red", "rgb(0, 0, 255)"]}
    assert colors_of(["a", "b", "other", None], scale=scale) == ["#0000ff", "#ff0000", "#7a7f88", "#7a7f88"]
    assert colors_of(["#12ab34", "teal", "#f00"], scale=None) == ["#12ab34", "#008080", "#ff0000"]


def test_size_follows_area_and_opacity_its_range():
    encoding = {
        "x": "v",
        "size": {"field": "v", "scale": {"range": [0, 0.1]}},
        "opacity": {"field": "v", "scale": {"range": [0.2, 0.8]}},
    }
    found = marks({"v": VALUES}, encoding=encoding)
    np.testing.assert_allclose(found["size"], 0.1 * np.sqrt(VALUES / VALUES.max()), rtol=1e-4)
    np.testing.assert_allclose(found["opacity"], 0.2 + 0.6 * unit(VALUES, VALUES.min(), VALUES.max()), atol=1e-5)


def test_rows_without_a_position_are_counted_and_not_drawn():
    table = {"a": [1, None, float("nan"), float("inf"), 5, 6], "b": [1, 1, 1, 1, -1, 10]}
    table = {key: np.array(values, float) for key, values in table.items()}
    encoding = {"x": "a", "y": {"field": "b", "scale": {"type": "log"}}}
    assert marks(table, encoding=encoding)["row"].to_list() == [0, 5]
    messages = cli("marks", "spec.json").stderr
    assert '3 rows have no value for "a"' in messages and '1 row has a value of "b" that a log scale can\'t' in messages


def test_views_pick_their_own_tables():
    views = [
        {"name": "first", "encoding": {"x": "v"}},
        {"name": "second", "data": {"name": "other"}, "encoding": {"y": "w"}},
    ]
    spec = write_spec({"v": [0, 1]}, datasets={"other": {"values": [{"w": 0}, {"w": 5}, {"w": 10}]}}, views=views)
    lines = cli("marks", spec, "--view", "second").stdout.splitlines()
    assert lines[0] == "view,row,x,y,z,x2,y2,z2,color,opacity,size,visible,selected"
    assert [line.split(",")[:4] for line in lines[1:]] == [["second", str(i), "0.5", str(i / 2)] for i in range(3)]
    assert cli("marks", spec, "--view", "secnd").exit_code == 2
