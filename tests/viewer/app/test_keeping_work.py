"""No failure of the compiler, of a file or of a worker thread may cost the user an edit that was sound."""

import threading
from pathlib import Path

import polars as pl
import pytest

from immviz.rooms.invitation import read_invitation
from immviz.spec.edits import Edit
from immviz_viewer.app import compile_worker
from immviz_viewer.hosts.joining import Guest
from immviz_viewer.tools.core.selection import tally
from immviz_viewer.ui.panel.tasks import Tasks
from room_driver import Host
from support import Person, marks_of, notice_file_changes, open_app, wait_until, write_spec

TABLE = {"a": [0.0, 1.0, 2.0], "b": [2.0, 0.0, 1.0], "c": [1.0, 2.0, 0.0]}
BAD, OTHER_BAD = Edit(("encoding", "color"), "nowhere"), Edit(("encoding", "size"), "nothing")
Y_IS_C, TITLE = Edit(("encoding", "y"), "c"), Edit(("title",), "Mine")


def spec(**keys):
    return write_spec(TABLE, encoding={"x": "a", "y": "b"}, **keys)


def settle(*apps):
    wait_until(lambda: [app.sync() for app in apps] and not any(a.live.is_stale or a.compiler.is_working for a in apps))


def highest_row(app):
    return marks_of(app)["y"].arg_max()


def panic(*_arguments):
    raise pl.exceptions.PanicException("index out of bounds")


@pytest.fixture
def app():
    """A scene that compiles on its own thread, as in a window."""
    app = open_app(spec())
    app.watch(lambda: None)
    yield app
    app.close()


@pytest.mark.parametrize(
    "edits",
    [(BAD, Y_IS_C, TITLE), (Y_IS_C, BAD, TITLE), (Y_IS_C, TITLE, BAD), (BAD, Y_IS_C, OTHER_BAD, TITLE)],
    ids=["first", "middle", "last", "two"],
)
def test_only_the_edits_that_fail_are_dropped(edits, capsys):
    app = open_app(spec())
    start = app.document.value
    for edit in edits:
        assert app.document.apply([edit])
    settle(app)
    assert app.document.value == start | {"encoding": {"x": "a", "y": "c"}, "title": "Mine"}
    assert highest_row(app) == 1 and not app.compiler.error
    messages = capsys.readouterr().err
    assert 'no column "nowhere"' in messages and ('no column "nothing"' in messages) == (OTHER_BAD in edits)
    for _ in range(2):
        app.document.undo()
    assert app.document.value == start and not app.document.history.can_undo


def test_edits_made_while_a_bad_one_is_compiling_stay(app, monkeypatch):
    started, may_go_on, compile_scene = threading.Event(), threading.Event(), compile_worker.compile_scene

    def held_up(*arguments):
        started.set()
        may_go_on.wait()
        return compile_scene(*arguments)

    monkeypatch.setattr(compile_worker, "compile_scene", held_up)
    app.document.apply([BAD])
    wait_until(lambda: (app.sync(), started.is_set())[1])
    app.document.apply([Y_IS_C])
    app.document.edit(TITLE)  # a gesture that is still open
    may_go_on.set()
    settle(app)
    assert (app.document.value["encoding"], app.document.value["title"]) == ({"x": "a", "y": "c"}, "Mine")
    assert highest_row(app) == 1 and "nowhere" in app.notices.current


def test_a_later_edit_that_mends_a_bad_one_keeps_both():
    app = open_app(spec())
    app.document.apply([Edit(("encoding", "y"), "twice")])
    app.document.apply([Edit(("transform",), [{"calculate": "2 * c", "as": "twice"}])])
    settle(app)
    assert highest_row(app) == 1 and not app.notices.current


def test_in_a_room_the_sound_edits_reach_the_others_and_the_bad_one_does_not():
    def encoding_of(app):
        return app.document.value["views"][0]["encoding"]

    with Host(spec(), "--state", "state") as host:
        ada, bob = (Guest(read_invitation(host.url), name).make_app(is_still=True) for name in ("Ada", "Bob"))
        seen = []
        bob.document.history.listeners.append(lambda *_: seen.append(encoding_of(bob)))
        for edit in (BAD, Y_IS_C):  # a room's spec always has `views`
            ada.document.apply([Edit(("views", 0, *edit.path), edit.value)])
        ada.document.apply([TITLE])
        wait_until(lambda: (ada.sync(), bob.sync(), bob.document.value.get("title"))[2])
        settle(ada, bob)
        assert encoding_of(ada) == encoding_of(bob) == {"x": "a", "y": "c"}
        assert highest_row(bob) == 1 and "nowhere" in ada.notices.current
        assert not any("color" in encoding for encoding in seen)
        ada.close()
        bob.close()


def rename_away(path):
    path.rename("elsewhere")
    return lambda: Path("elsewhere").rename(path)  # and so with the same size and time


def write_half(path):
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    return lambda: path.write_bytes(whole)


@pytest.mark.parametrize("spoil", [rename_away, write_half])
@pytest.mark.parametrize("is_noticed_first", [False, True])
def test_an_edit_waits_for_a_data_file_that_is_being_rewritten(app, spoil, is_noticed_first):
    restore = spoil(Path("table.parquet"))
    if is_noticed_first:
        wait_until(lambda: (app.sync(), app.compiler.error)[1])
    app.document.apply([Y_IS_C])
    wait_until(lambda: (app.sync(), app.compiler.error and not app.compiler.is_working)[1])
    assert app.document.value["encoding"]["y"] == "c" and highest_row(app) == 0
    wait_until(lambda: (app.sync(), "waiting for the file" in app.compiler.status)[1])
    restore()
    wait_until(lambda: (app.sync(), not (app.live.is_stale or app.compiler.error))[1])
    assert app.document.value["encoding"]["y"] == "c" and highest_row(app) == 1


@pytest.mark.parametrize("spoil", [rename_away, write_half])
def test_a_filter_on_an_unread_column_waits_for_the_file(spoil):
    app = open_app(spec(tools=["brush"]))
    settle(app)
    restore = spoil(Path("table.parquet"))
    app.document.apply([Edit(("filters",), [{"field": "c", "range": [0.5, 3]}])])
    app.sync()
    restore()
    notice_file_changes(app)
    settle(app)
    assert tally(app.context).passing == 2


def test_an_edit_is_not_blamed_for_a_half_written_file_that_lacks_only_its_column():
    app = open_app(spec())
    pl.DataFrame(TABLE).drop("c").write_parquet("table.parquet")
    app.document.apply([Y_IS_C])
    app.sync()
    assert app.document.value["encoding"]["y"] == "c"
    pl.DataFrame(TABLE).write_parquet("table.parquet")
    notice_file_changes(app)
    assert highest_row(app) == 1 and not app.compiler.error


def test_an_edit_that_suits_the_changed_file_clears_its_error(app):
    pl.DataFrame(TABLE).drop("b").write_parquet("table.parquet")
    wait_until(lambda: (app.sync(), 'no column "b"' in app.compiler.error)[1])
    app.document.apply([Y_IS_C])
    wait_until(lambda: (app.sync(), not (app.compiler.status or app.compiler.error))[1])
    assert highest_row(app) == 1


def test_a_bad_edit_made_while_the_file_is_missing_goes_once_it_is_back():
    app = open_app(spec())
    restore = rename_away(Path("table.parquet"))
    for edit in (BAD, Y_IS_C):
        app.document.apply([edit])
        app.sync()
    assert "color" in app.document.value["encoding"] and "table.parquet" in app.compiler.error
    restore()
    notice_file_changes(app)
    settle(app)
    assert app.document.value["encoding"] == {"x": "a", "y": "c"} and "nowhere" in app.notices.current
    assert highest_row(app) == 1 and not app.compiler.error


def test_the_compile_thread_outlives_a_panic(app, monkeypatch):
    compile_scene = compile_worker.compile_scene

    def panics_at_a_title(parsed, *arguments):
        return (panic if "title" in parsed.value else compile_scene)(parsed, *arguments)

    monkeypatch.setattr(compile_worker, "compile_scene", panics_at_a_title)
    monkeypatch.setattr(app.renderer, "prepare", panic)
    app.document.apply([TITLE])
    settle(app)
    assert "title" not in app.document.value and "PanicException: index out of bounds" in app.notices.current
    app.document.apply([Y_IS_C])
    settle(app)
    assert highest_row(app) == 1


def test_the_panels_tasks_outlive_a_panic():
    errors, results = [], []
    tasks = Tasks(lambda: None, errors.append)
    tasks.start(panic, results.append)
    tasks.start(lambda: 7, results.append)
    wait_until(lambda: (tasks.collect(), not tasks.running)[1])
    assert results == [7] and ["index out of bounds" in str(error) for error in errors] == [True]


@pytest.mark.parametrize(
    ("tool", "work"),
    [
        ({"type": "scaptics"}, "immviz_viewer.tools.scaptics._field"),
        ({"type": "labels", "center": [0.5, 0.5, 0.5]}, "immviz_viewer.tools.labels._index"),
    ],
    ids=["scaptics", "labels"],
)
def test_the_scene_outlives_a_panic_in_a_tools_worker(tool, work, monkeypatch):
    monkeypatch.setattr(work, panic)
    user = Person(spec(tools=[tool]))
    assert "index out of bounds" in user.notices.current
    user.document.apply([Y_IS_C])
    assert highest_row(user.app) == 1
