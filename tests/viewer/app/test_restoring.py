"""Unsaved work comes back as far as it still fits, the rest goes to a file, and no failing disk loses it unsaid."""

import errno
import json
import os
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from immviz.spec.edits import Edit
from immviz.storage.recovery import Recovery
from panel_driver import HandUser, MouseUser
from support import bare, marks_of, open_app, wait_until, write_spec

TABLE = {"a": [0.1, 0.5, 0.9], "b": [0.9, 0.1, 0.5], "c": [1.0, 2.0, 3.0]}
XY, YX = {"x": bare("a"), "y": bare("b")}, {"x": bare("b"), "y": bare("a")}
BOX = {"shape": "box", "min": [0.4, 0], "max": [1, 1]}
ON_A, ON_C = {"field": "a", "range": [0, 2]}, {"field": "c", "range": [0, 5]}
TEXT = {"geometry": "text", "encoding": XY | {"text": "a"}}
REST = Path("spec.recovered.json")


def crash(base, work, table=TABLE):
    """Leaves the record of a run that had turned `base` into `work`, and returns that work."""
    base = json.loads(write_spec(table, **base).read_text())
    run = Recovery(Path("spec.json"))
    run.keep(base, base | work)
    run.close()
    mark_as_crashed()
    return base | work


def mark_as_crashed():
    (record,) = Path(".state").rglob("*.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"ended": False}))


def reopen(**spec):
    app = open_app(write_spec(data="table.parquet", **spec) if spec else "spec.json")
    app.document.enable_saving()
    app.sync()
    assert not (app.compiler.error or app.live.is_stale)
    return app


def test_work_follows_a_view_that_was_renamed():
    crash({"encoding": XY}, {"brushes": [BOX | {"view": "view1"}], "pins": [{"view": "view1", "row": 1}]})
    app = reopen(name="cars", encoding=XY)
    assert app.document.value["brushes"] == [BOX | {"view": "cars"}] and app.document.spec.pins[0].view == "cars"
    assert marks_of(app)["selected"].to_list() == [False, True, True]
    assert "is back" in app.notices.current and "Check" not in app.notices.current and not REST.exists()
    app.document.undo()
    assert app.document.value == app.document.file.value


def test_a_brush_keeps_its_rows_when_its_view_was_renamed_and_remapped():
    crash({"encoding": XY}, {"brushes": [BOX | {"view": "view1"}]})
    assert marks_of(reopen(name="cars", encoding=YX))["selected"].to_list() == [False, True, True]


def test_what_belonged_to_a_removed_view_goes_to_a_file_that_nothing_overwrites():
    one, two = {"name": "one", "encoding": XY}, {"name": "two", "encoding": YX}
    pins = [{"view": "two", "row": 0}, {"view": "one", "row": 1}]
    work = crash({"views": [one, two]}, {"pins": pins, "title": "Mine", "brushes": [BOX | {"view": "two"}]})
    REST.write_text("earlier")
    app = reopen(views=[one | {"name": "first"}])
    assert app.document.value["pins"] == [{"view": "first", "row": 1}] and app.document.value["title"] == "Mine"
    assert marks_of(app)["selected"].to_list() == [True, False, True]
    message = app.notices.current
    assert all(part in message for part in ("was recovered", 'pins[0]: no view "two"', "spec.recovered-2.json"))
    app.document.saver.save()
    app.close()
    assert json.loads(Path("spec.recovered-2.json").read_text()) == work and REST.read_text() == "earlier"
    assert Recovery(Path("spec.json")).found() is None


@pytest.mark.parametrize(
    ("work", "kept"),
    [
        ({"filters": [ON_A, ON_C, ON_A | {"field": "b"}]}, {"filters": [ON_A, ON_A | {"field": "b"}]}),
        ({"filters": [ON_C], "title": "Mine"}, {"title": "Mine"}),
        ({"encoding": YX | {"color": "c"}, "brushes": [BOX]}, {"encoding": YX, "brushes": [BOX]}),
        (TEXT | {"encoding": TEXT["encoding"] | {"size": "c"}}, TEXT),
        ({"transform": [{"calculate": "c", "as": "d"}], "encoding": XY | {"color": "d"}, "title": "T"}, {"title": "T"}),
    ],
    ids=["one filter", "every filter", "channel", "changes that need each other", "derived column"],
)
def test_only_what_used_a_column_that_has_gone_is_left_out(work, kept):
    whole = crash({"encoding": XY}, work)
    pl.DataFrame(TABLE).drop("c").write_parquet("table.parquet")
    app = reopen()
    assert app.document.value == app.document.file.value | kept
    assert '"c"' in app.notices.current and json.loads(REST.read_text()) == whole


def test_an_added_view_that_no_longer_draws_takes_its_links_along():
    views = [{"encoding": XY}, {"name": "bad", "encoding": {"x": "c"}}, {"name": "good", "encoding": YX}]
    links = [{"from": "view1", "to": "bad"}, {"from": "view1", "to": "good"}]
    crash({"views": views[:1]}, {"views": views, "links": links})
    pl.DataFrame(TABLE).drop("c").write_parquet("table.parquet")
    value = reopen().document.value
    assert (value["views"], value["links"]) == (views[::2], links[1:])


@pytest.mark.parametrize(
    ("work", "is_warned"),
    [({"brushes": [BOX]}, True), ({"filters": [{"inside": [BOX]}]}, True), ({"filters": [ON_A]}, False)],
)
def test_a_drawn_brush_over_data_that_has_changed_comes_back_with_a_warning(work, is_warned):
    crash({"encoding": {"x": "a", "y": "b"}}, work)
    pl.DataFrame(TABLE).with_columns(pl.col("a") * 2).write_parquet("table.parquet")
    app = reopen()
    assert app.document.value == app.document.file.value | work
    assert ("Check which rows" in app.notices.current) == is_warned


def test_rows_are_not_picked_by_number_from_a_file_that_has_changed():
    crash({"encoding": XY}, {"brushes": [{"shape": "rows", "rows": [0]}, BOX], "pins": [{"row": 0}]})
    pl.DataFrame(TABLE).reverse().write_parquet("table.parquet")
    app = reopen()
    assert app.document.value == app.document.file.value | {"brushes": [BOX]}
    assert "the data has changed" in app.notices.current and REST.exists()


def test_a_file_that_was_only_written_again_keeps_its_pins():
    work = crash({"encoding": XY}, {"pins": [{"row": 0}]})
    pl.DataFrame(TABLE).write_parquet("table.parquet")
    assert reopen().document.value == work


def test_an_edit_that_the_file_overrules_is_not_dropped_silently():
    work = crash({"encoding": XY, "title": "Old"}, {"title": "Mine", "filters": [ON_A]})
    app = reopen(encoding=XY, title="Theirs", filters=[ON_C])
    assert app.document.value["title"] == "Theirs" and len(app.document.value["filters"]) == 2
    message = app.notices.current
    assert "- title: " in message and "- filters" not in message and "is back (filters)" in message
    assert json.loads(REST.read_text()) == work


def test_the_panel_restores_on_the_compile_thread_and_waits_for_a_missing_file():
    crash({"encoding": XY}, {"filters": [ON_C]})
    app = open_app("spec.json")
    app.watch(lambda: None)
    Path("table.parquet").rename("away")
    app.document.enable_saving()
    wait_until(lambda: (app.sync(), app.document.saver.earlier_work)[1])
    assert "can't be restored just now" in app.notices.current and not REST.exists()
    Path("away").rename("table.parquet")
    app.document.saver.restore()
    wait_until(lambda: (app.sync(), app.document.spec.filters)[1])
    app.close()


def test_work_that_crashes_every_run_is_at_last_set_aside():
    work = crash({"encoding": XY}, {"title": "Fatal"})
    for _ in range(3):
        app = reopen()
        assert app.document.value == work
        assert [json.loads(path.read_text())["value"] for path in Path(".state").rglob("*.json")] == [work]
        app.close()
        mark_as_crashed()
    app = reopen()
    assert "title" not in app.document.value and str(REST) in app.notices.current
    assert json.loads(REST.read_text()) == work


@pytest.fixture
def unkept():
    """A scene with an edit, and a file where its state folder should be, which stops even root."""

    def make(mode="file"):
        Path(".state").touch()
        app = open_app(write_spec(TABLE, encoding=XY))
        app.document.enable_saving(mode)
        app.document.apply([Edit(("title",), "Mine")])
        wait_until(lambda: "would be lost" in app.notices.current)
        return app

    return make


def test_quitting_saves_a_copy_of_what_autosave_could_not_keep(unkept, capsys):
    unkept().close()
    last = capsys.readouterr().err.splitlines()[-1]
    assert "would be lost" in last and "spec.unsaved.json" in last and "panel offers" not in last
    assert open_app("spec.unsaved.json").document.value["title"] == "Mine"


def test_the_copy_goes_home_if_the_specs_folder_is_gone(unkept, monkeypatch, tmp_path):
    app = unkept()
    app.document.file = replace(app.document.file, path=Path("gone/spec.json"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    app.close()
    assert json.loads(Path("spec.unsaved.json").read_text())["title"] == "Mine"


def test_a_full_disk_leaves_the_work_in_the_terminal(unkept, monkeypatch, tmp_path, capsys):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    app = unkept()
    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    app.document.apply([Edit(("frame", "position"), [1, 2, 3])])
    app.close()
    *_, message, spec = capsys.readouterr().err.splitlines()
    assert "would be lost" in message and "saved as" not in message and json.loads(spec) == app.document.value


def test_nothing_is_said_at_the_end_once_it_is_saved(unkept, capsys):
    app = unkept()
    app.document.saver.save()
    app.close()
    assert capsys.readouterr().err.splitlines()[-1].startswith("Saved") and not [*Path().glob("*.unsaved.*")]


def test_a_script_is_told_how_to_save(unkept, capsys):
    unkept("script").close()
    first, last = capsys.readouterr().err.splitlines()
    assert all("would be lost" in line and "session.scene.save(" in line for line in (first, last))


@pytest.mark.parametrize("make_user", [MouseUser, HandUser])
def test_the_panel_offers_to_save_a_copy(unkept, make_user):
    user = make_user(app := unkept())
    if make_user is HandUser:
        user.immersion.panel.toggle(user.left)
    user.click("Save a copy elsewhere")
    assert json.loads(Path("spec.unsaved.json").read_text()) == app.document.value
    app.close()
