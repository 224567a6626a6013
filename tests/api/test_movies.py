"""Movies, judged by decoding them."""

import sys
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

import immviz
from immviz.spec.edits import Edit
from immviz.storage.recording import Recorder
from support import bare, cli, write_spec

RED = {"color": {"value": "#ff0000"}, "size": {"value": 0.1}}
TABLE = {"from": [0.1, 0.9], "to": [0.9, 0.1], "y": [0.5, 0.5], "year": [2000, 2010], "id": [1, 1]}
ONE = {key: values[:1] for key, values in TABLE.items()}


def gif(path):
    with Image.open(path) as image:
        return np.array([np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)], int)


def across(frames):
    """Where the red mark is in each."""
    return np.array([np.nonzero((frame[..., 0] > 200) & (frame[..., 1] < 60))[1].mean() for frame in frames])


def render(spec, output, *options):
    result = cli("render", spec, "-o", output, "--size", "161x121", *options)
    assert result.exit_code == 0, result.stderr
    return gif(output) if output.endswith(".gif") else np.array(Image.open(output), int) if "png" in output else None


def test_time_plays_evenly_from_first_to_last_and_is_captioned():
    encoding = {"x": bare("from"), "y": bare("y"), "time": "year", "id": "id"} | RED
    frames = render(write_spec(TABLE, encoding=encoding), "a.gif", "--seconds", 1, "--fps", 5)
    first = render("spec.json", "a.png")
    last = render(write_spec(TABLE, encoding=encoding, playback={"at": 2010}), "a.png")
    assert np.allclose(across(frames), np.linspace(*across([first, last]), 5), atol=0.6)
    assert np.abs(frames[0] - first).max() < 8 and np.abs(frames[-1] - last).max() < 8
    assert (first[:25, :80] != last[:25, :80]).any()
    assert Image.open("a.gif").info["duration"] == 200 and Image.open("a.gif").info["loop"] == 0


def test_a_transition_plays_and_is_the_same_every_time():
    spec = write_spec(ONE, encoding={"x": bare("to"), "y": bare("y")} | RED, before={"x": bare("from")})
    places = across(render(spec, "a.gif", "--seconds", 1, "--fps", 5))
    assert (np.diff(places) > 0).all() and places[0] + places[-1] == pytest.approx(160, abs=1)
    immviz.load(spec).render("b.gif", size=(161, 121), seconds=1, fps=5)
    assert Path("a.gif").read_bytes() == Path("b.gif").read_bytes()


def test_a_still_scene_is_orbited_into_an_mp4_of_odd_size():
    camera = {"position": [0, 0, 4], "target": [0, 0, 0], "projection": "orthographic"}
    spec = write_spec(ONE, encoding={"x": bare("to"), "y": bare("y")} | RED, camera=camera, frame={"position": [0] * 3})
    render(spec, "a.mp4", "--seconds", 1, "--fps", 6)
    facts, *raw = imageio_ffmpeg.read_frames("a.mp4")
    assert facts["size"] == (162, 122) and facts["fps"] == 6
    reach = 0.4 / (4 * np.tan(np.radians(15))) * 121 / 2
    places = across(np.frombuffer(frame, np.uint8).reshape(122, 162, 3) for frame in raw)
    assert np.allclose(places, 80 + reach * np.cos(np.arange(6) * np.pi / 3), atol=1)


def test_a_recording_is_replayed():
    spec = write_spec(ONE, encoding={"x": bare("from"), "y": bare("y")} | RED)
    recorder = Recorder(Path("tape"), immviz.load(spec).to_dict())
    recorder.add(0.5, [Edit(("encoding", "x", "field"), "to")], True)
    recorder.close()
    places = across(render(spec, "a.gif", "--replay", "tape", "--fps", 8))
    assert places[0] == places[2] < places[7] < places[-1]
    assert across([render(spec, "a.png", "--replay", "tape")]) == pytest.approx(160 - places[0], abs=1)
    assert places[-1] == pytest.approx(160 - places[0], abs=1)


@pytest.mark.parametrize("name", ["a.gif", "a.mp4"])
def test_a_failure_leaves_the_old_file(name):
    Path(name).write_text("old")
    scene = immviz.Scene(ONE, x=bare("to"), y=bare("y"), **RED).on_frame(lambda _, seconds: 1 / (seconds < 0.1))
    with pytest.raises(ZeroDivisionError):
        scene.render(name, size=(32, 32))
    assert [path.name for path in Path().iterdir()] == [name] and Path(name).read_text() == "old"


def test_options_and_the_extra_are_checked_before_the_spec(monkeypatch):
    for options in (["a.avi"], ["a.png", "--orbit"], ["a.gif", "--fps", 60], ["a.gif", "--seconds", "nan"]):
        assert cli("render", "absent.yaml", "-o", *options).exit_code == 2
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    result = cli("render", "absent.yaml", "-o", "a.mp4")
    assert result.exit_code == 3 and '"video" extra' in result.stderr
