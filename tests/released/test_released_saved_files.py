"""What a release saved opens whole: specs, arrangements, recordings and recovery records."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import immviz
from desktop_driver import Driver
from releases import PATIENCE_SECONDS, assert_includes, read_json, read_json_lines
from support import process, wait_until

RESTORE_BUTTON = (45, 72)


@pytest.fixture
def expected(release, monkeypatch):
    """Enters the folder of saved files, and gives the spec as the user had left it."""
    monkeypatch.chdir(release / "saved")
    return read_json("expected.json")


def leave_record(name, spec):
    """Puts a recovery record where the release kept those of `spec`, and returns the unsaved value in it."""
    path = os.path.realpath(spec)
    folder = Path(os.environ["IMMVIZ_STATE_DIR"], "recovery", hashlib.sha256(path.encode()).hexdigest()[:24])
    folder.mkdir(parents=True)
    record = read_json(name) | {"spec": path}
    (folder / "0123456789abcdef.json").write_text(json.dumps(record))
    if not record["ended"]:
        (folder / "0123456789abcdef.lock").touch()
    return record["value"]


@pytest.mark.parametrize("name", ["saved.yaml", "spec.arranged.json"])
def test_a_saved_spec_opens_whole(expected, name):
    assert immviz.load(name).to_dict() == expected


def test_a_spec_saved_from_python_finds_its_table(expected):
    assert immviz.load("from_python.yaml").selection().to_dict(as_series=False) == {"a": [2, 3], "b": [1, 2]}


def test_a_recording_plays_to_where_the_user_ended(expected):
    sessions = []
    scene = immviz.load("spec.yaml").on_frame(lambda session, seconds: sessions.append(session))
    scene.render(size=(32, 32), replay="recording.jsonl")
    assert_includes(sessions[-1].scene.to_dict(), expected)
    replayed = immviz.load("spec.yaml").render(size=(160, 120), replay="recording.jsonl")
    assert (replayed != immviz.load("saved.yaml").render(size=(160, 120))).any(axis=2).mean() < 0.005


@pytest.mark.parametrize("opened", ["spec.yaml", "table.csv", "chart.vl.json"])
def test_work_from_before_a_crash_comes_back(expected, display, opened):
    shutil.copy("../specs/table.csv", ".")
    shutil.copy("../scenes/chart.vl.json", ".")
    unsaved = leave_record(f"{opened.partition('.')[0]}.crashed.json", opened)
    result = process("view", opened, "--frames", 1, "--size", "160x120", "--record", "again.jsonl", DISPLAY=display)
    assert result.returncode == 0, result.stderr
    assert_includes(read_json_lines("again.jsonl")[0]["start"], unsaved)


def test_a_scripts_work_from_before_a_crash_comes_back(expected, display):
    unsaved = leave_record("script.crashed.json", "script.py")
    environment = os.environ | {"DISPLAY": display}
    subprocess.run([sys.executable, "script.py"], env=environment, check=True, timeout=PATIENCE_SECONDS)
    assert_includes(read_json("opened.json"), unsaved)


def test_work_that_was_left_unsaved_is_offered_and_then_saved_with_the_comments(expected, display):
    leave_record("spec.ended.json", "spec.yaml")
    with Driver(display, "view", "spec.yaml", "--panel") as window:
        window.settled()
        assert "is back" not in window.messages
        window.xdotool("mousemove", *RESTORE_BUTTON, "click", 1)
        wait_until(lambda: "is back" in window.messages)
        window.xdotool("key", "ctrl+s")
        wait_until(lambda: "Saved" in window.messages)
    assert_includes(immviz.load("spec.yaml").to_dict(), expected)
    assert "# the main one" in Path("spec.yaml").read_text("utf-8")
