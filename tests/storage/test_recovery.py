import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

from immviz.editing.merge import differences, merged
from immviz.editing.wire import edit_from_json, edit_to_json
from immviz.problems import InputError
from immviz.spec.edits import Edit
from immviz.storage import recording
from immviz.storage.recording import Entry, Recorder, read_recording
from immviz.storage.recovery import Recovery
from support import wait_until

SPEC, BASE, LOG = Path("cars.yaml"), {"title": "base"}, Path("session.jsonl")
CHILD = """
import sys
from pathlib import Path
from immviz.spec.edits import Edit
from immviz.storage.recording import Recorder
from immviz.storage.recovery import Recovery

recorder = Recorder(Path("session.jsonl"), {})
recorder.add(1.5, [Edit(("title",), "child")], True)
Recovery(Path("cars.yaml")).keep({"title": "base"}, {"title": "child"})
sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("IMMVIZ_STATE_DIR", str(tmp_path / "state"))
    return tmp_path / "state"


def written(state):
    return wait_until(lambda: [*state.rglob("*.json")])


def leave(title):
    run = Recovery(SPEC)
    run.keep(BASE, {"title": title})
    run.close()


def test_a_killed_run_is_found_and_a_live_one_is_not(state):
    started = time.time()
    with subprocess.Popen([sys.executable, "-c", CHILD], stdin=subprocess.PIPE) as child:
        (record,) = written(state)
        other = Recovery(SPEC)
        assert other.found() is None
        other.keep(BASE, {"title": "other"})
        other.close(is_saved=True)
        child.kill()
    found = Recovery(SPEC).found()
    assert (found.base, found.value, found.crashed) == (BASE, {"title": "child"}, True)
    assert started <= found.when.timestamp() <= time.time()
    assert sys.platform == "win32" or not (record.stat().st_mode | record.parent.stat().st_mode) & 0o077
    assert Recovery(Path("other.yaml")).found() is None
    found.discard()
    assert not [*record.parent.iterdir()]
    assert read_recording(LOG).duration == 1.5


def test_nothing_is_made_until_something_is_unsaved(state):
    run = Recovery(SPEC)
    assert run.found() is None
    run.keep(BASE, BASE)
    run.keep(BASE, BASE | {"camera": {"fov": 40}})
    run.close()
    assert not state.exists()


def test_the_last_state_is_kept_until_it_is_undone(state):
    run = Recovery(SPEC)
    run.keep(BASE, {"title": "saved"})
    written(state)
    run.keep(BASE, BASE)
    wait_until(lambda: not [*state.rglob("*.json")])
    for number in range(1000):
        run.keep(BASE, {"title": number})
    run.close()
    found = Recovery(SPEC).found()
    assert (found.value, found.crashed) == ({"title": 999}, False)


def test_old_records_are_pruned_and_unreadable_ones_left(state):
    leave("first")
    (record,) = written(state)
    newer = json.dumps(json.loads(record.read_text()) | {"version": 2})
    for index, text in enumerate(["{", "[" * 9999, '{"version": 1}', newer]):
        record.with_name(f"{index}.json").write_text(text)
    assert Recovery(SPEC).found().value == {"title": "first"}
    for number in range(7):
        leave(number)
    assert len(written(state)) == 5 + 4
    assert Recovery(SPEC).found().value == {"title": 6}


def test_an_unwritable_folder_warns_once(state):
    state.touch()
    run = Recovery(SPEC, (said := []).append)
    run.keep(BASE, {})
    wait_until(lambda: said)
    run.keep(BASE, {"title": "moved"}, has_moved_views=True)
    run.close()
    assert said == [run.failure] and str(state) in run.failure and run.found() is None
    assert json.loads(run.arranged_path.read_text()) == {"title": "moved"}


def test_the_arranged_copy_follows_moves_and_ends_with_the_last_state():
    Path("cars.arranged.json").write_text("earlier")
    run, copy = Recovery(SPEC), Path("cars.arranged-2.json")
    run.keep(BASE, moved := BASE | {"stage": {"turn": 90}}, has_moved_views=True)
    wait_until(lambda: copy.exists() and copy.read_text())
    assert json.loads(copy.read_text()) == moved
    run.keep(BASE, last := moved | {"title": "last"})
    run.close()
    assert json.loads(copy.read_text()) == Recovery(SPEC).found().value == last
    assert Path("cars.arranged.json").read_text() == "earlier"


def test_saving_removes_the_record_and_the_arranged_copy(state):
    run = Recovery(SPEC)
    run.keep(BASE, {"title": "moved"}, has_moved_views=True)
    wait_until(lambda: run.arranged_path)
    run.close(is_saved=True)
    run.keep(BASE, {"title": "too late"}, has_moved_views=True)
    run.close()
    assert not [path for path in Path().rglob("*") if path.is_file()]


def record():
    entries = [
        Entry(0.5, (Edit(("pins", 0), {"row": 1}, "insert"),), False),
        Entry(2, (Edit(("title",), op="remove"),), True),
    ]
    recorder = Recorder(LOG, BASE)
    for entry in entries:
        recorder.add(entry.seconds, entry.edits, entry.ends_gesture)
    recorder.close()
    return entries


def test_a_recording_reads_back_even_when_torn():
    record()
    entries, read = record(), read_recording(LOG)
    assert (read.start, read.entries, read.duration, read.warnings) == (BASE, entries, 2, [])
    LOG.write_bytes(LOG.read_bytes()[:-9])
    read = read_recording(LOG)
    assert read.entries == entries[:1] and "session.jsonl:3" in str(read.warnings[0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("immviz-recording", "other", ":1:1: this is not an immviz recording"),
        ('"version":1', '"version":2', ":1:1: version: .*Upgrade"),
        ("0.5", "}", ":2:1: not valid JSON"),
        ("0.5", "NaN", ":2:1: seconds"),
        ("0.5", "3", ":3:1: seconds: .*in order"),
        ("insert", "insret", r':2:1: edits\[0\].op: .*Did you mean "insert"'),
        ("insert", "set", r":2:1: pins\[0\]: is not there"),
    ],
)
def test_a_bad_recording_is_refused_at_its_line(old, new, message):
    record()
    LOG.write_text(LOG.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_recording(LOG)


def test_recordings_spare_other_files_and_have_a_limit(monkeypatch):
    SPEC.write_text("title: mine\n")
    with pytest.raises(InputError, match="not a recording"):
        Recorder(SPEC, BASE)
    assert SPEC.read_text() == "title: mine\n"
    monkeypatch.setattr(recording, "MAX_BYTES", 200)
    with pytest.raises(InputError, match="ends here"):
        record()
    assert len(read_recording(LOG).entries) == 1
    LOG.write_text(" " * 201)
    with pytest.raises(InputError, match="the limit"):
        read_recording(LOG)


@pytest.mark.parametrize(
    "change",
    [
        {"op": ["set"]},
        {"op": "remove"},
        {"op": "insert"},
        {"extra": 1},
        {"path": "title"},
        {"path": []},
        {"path": [True]},
        {"path": [-1]},
        {"value": [float("inf")]},
        {"value": json.loads("[" * 50 + "]" * 50)},
    ],
)
def test_the_wire_format_is_strict(change):
    good = edit_to_json(Edit(("title",), None))
    assert good == {"op": "set", "path": ["title"], "value": None} and edit_from_json(good) == Edit(("title",), None)
    with pytest.raises(InputError):
        edit_from_json(good | change)


def test_merging_keeps_both_sides_and_the_file_wins_clashes():
    base = {"title": "a", "frame": {"position": [0, 0, 0]}, "encoding": {"x": "p", "y": "q", "color": "c"}}
    theirs = {"title": "b", "frame": {"position": [1, 0, 0]}, "encoding": {"x": "r", "y": {"field": "q"}, "color": "d"}}
    view = {
        "frame": {"position": [0, 2, 0], "rotation": [0, 9, 0], "size": [2, 2]},
        "encoding": {"x": {"field": "p", "title": "X"}, "y": "s", "color": {"value": "red"}},
    }
    expected = {
        "frame": {"position": [1, 0, 0], "size": [2, 2]},
        "encoding": {"x": {"field": "r", "title": "X"}, "y": "s", "color": "d"},
    }
    assert merged(base, theirs, {"title": "c"} | view) == {"title": "b"} | expected
    ours = {"title": "c", "views": [view, {"name": "new"}]}
    assert merged(base, theirs, ours) == {"title": "b", "views": [expected, {"name": "new"}]}


def test_merging_lists():
    a, b, c, d = ({"name": name, "title": name} for name in "abcd")
    base = {"views": [a, b], "tools": ["brush"], "filters": [{"field": "p", "range": [0, 1]}]}
    theirs = {
        "views": [c, b, a],
        "tools": ["brush", "probe"],
        "filters": [{"field": "q", "search": "z"}, *base["filters"]],
    }
    ours = {
        "views": [a | {"title": "A"}, d],
        "tools": [{"type": "brush", "mode": "add"}],
        "filters": [{"field": "p", "range": [0, 2]}],
    }
    assert merged(base, theirs, ours) == {
        "views": [c, a | {"title": "A"}, d],
        "tools": [*ours["tools"], "probe"],
        "filters": [theirs["filters"][0], *ours["filters"]],
    }
    unnamed = [{"views": [{"title": title} for title in titles]} for titles in ("ab", "Ab", "aB", "AB")]
    assert merged(*unnamed[:3]) == unnamed[3]
    assert merged({"views": [a, b]}, {"views": [a]}, {"views": [b]}) == {"views": [a]}
    brushes = [{"shape": "sphere", "radius": 1}, {"shape": "sphere", "radius": 2}, {"shape": "rows", "rows": [1]}]
    versions = [{"brushes": [{"name": "a"} | brush]} for brush in brushes]
    assert merged(*versions) == versions[1]


def test_differences_are_small():
    a, b, c = ({"name": name, "size": [1, 1]} for name in "abc")
    assert differences({"views": [a, b, c]}, {"views": [c, a, b | {"size": [1, 2]}]}) == [
        Edit(("views", 2), op="remove"),
        Edit(("views", 0), c, "insert"),
        Edit(("views", 2, "size"), [1, 2]),
    ]
