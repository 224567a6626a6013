"""Domains with several stops, as DXR and Vega-Lite write them and as native specs do."""

from dataclasses import replace

import numpy as np
import pytest

from immviz.compile.pipeline import open_scene, validate
from immviz.guides.entries import entries_of
from immviz.spec.encoding import Legend
from support import marks, rgb, write_spec

VALUES = np.array([0.2, 1, 1.5, 2, 6, 10, 37, 70, 100, 500])
COLORS = ["#000080", "#00ff00", "#ffff00", "#ff0000"]
OPACITIES = [0.2, 1, 0.1, 0.6]


def encoding_of(**scales):
    return {"x": "v"} | {name: {"field": "v", "scale": scale} for name, scale in scales.items()}


@pytest.mark.parametrize(
    ("kind", "stops"), [("linear", [1, 2, 10, 100]), ("linear", [1, 34, 67, 100]), ("log", [100, 10, 2, 1])]
)
def test_the_gpu_and_the_legend_interpolate_between_stops(kind, stops):
    scale = {"type": kind, "domain": stops}
    encoding = encoding_of(color=scale | {"range": COLORS}, opacity=scale | {"range": OPACITIES})
    drawn = marks({"v": VALUES}, encoding=encoding)
    bend = (lambda values: -np.log(values)) if kind == "log" else np.asarray
    colors = np.stack([np.interp(bend(VALUES), bend(stops), part) for part in rgb(COLORS).T], axis=1)
    assert np.abs(rgb(drawn["color"]) - colors).max() <= 1
    assert drawn["opacity"].to_numpy() == pytest.approx(np.interp(bend(VALUES), bend(stops), OPACITIES), abs=0.005)
    mappings = open_scene(write_spec({"v": VALUES}, encoding=encoding)).info.views[0].layers[0].mappings
    color, opacity = (entries_of(replace(mappings[name], guide=Legend()), 4, 14) for name in ("color", "opacity"))
    assert color.labels == opacity.labels == [*map(str, stops)]
    assert color.outputs.view(np.uint8).reshape(-1, 4)[:, :3].tolist() == rgb(COLORS).tolist()
    assert opacity.outputs == pytest.approx(OPACITIES)


@pytest.mark.parametrize(
    ("scales", "message"),
    [
        ({"color": {"domain": [0, 5, 3, 9]}}, "domain[2]: the stops must all rise, or all fall"),
        ({"color": {"domain": [0, 1, 2, 3, 4], "range": COLORS}}, "has 4 colours for 5 stops"),
        ({"opacity": {"domain": [0, 1, 2], "range": OPACITIES}}, "takes two ends, or 3 values, not 4"),
        ({"size": {"type": "log", "domain": [0, 1, 2]}}, "can't reach or cross zero"),
    ],
)
def test_stops_that_make_no_scale_are_refused(scales, message):
    (problem,) = validate(write_spec({"v": VALUES}, encoding=encoding_of(**scales)))
    assert message in problem.text
