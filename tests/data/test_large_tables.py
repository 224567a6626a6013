"""Columns that stay in their file, and tables that don't fit. The limits are lowered, so that small files meet them."""

import gc
import io
import json
import os
import threading
import weakref
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.feather
import pytest

from immviz.analysis.profile import compare_selection, distribution_of, profiles
from immviz.data import column, memory, stored
from immviz.data.formats import delimited, sliced
from immviz.data.sources import Sources
from immviz.data.stored import StoredColumn
from immviz.inspection.details import details_of
from immviz.problems import InputError, MachineError
from immviz.selection import state_layout
from immviz.spec.edits import Edit
from immviz.spec.source import Data
from immviz_viewer.gpu.core import tables
from immviz_viewer.hosts.offscreen import render
from immviz_viewer.tools.core.selection import row_states
from support import cli, marks, marks_of, open_app, wait_until, write_spec

ROWS = 1000
POINTS = {"x": "x", "y": "y", "z": "z", "color": "kind"}


@pytest.fixture
def frame():
    random, row = np.random.default_rng(0), pl.int_range(ROWS)
    # The last kind is first seen in a late run, and sorts before the others.
    kinds = np.r_[random.choice(["north", "a rather long name", "south"], 900), ["Alaska"] * 100]
    values = {"x": random.random(ROWS), "y": 5e6 + np.arange(ROWS) / 7, "z": random.normal(size=ROWS).astype("f")}
    return pl.DataFrame(values | {"kind": kinds, "n": random.integers(0, 5, ROWS), "id": np.arange(ROWS)}).with_columns(
        x=pl.when(row == 3).then(np.nan).when(row % 400 == 5).then(np.inf).when(row % 50 != 0).then("x"),
        y=pl.when(row >= 200).then("y"),
        kind=pl.when(row % 90 != 0).then("kind"),
        day=pl.Series([date(2020, 1, 1) + timedelta(days) for days in range(ROWS)]),
    )


def make_large(monkeypatch, may_read_whole=False):
    monkeypatch.setattr(column, "LARGE_ROWS", 500)
    monkeypatch.setattr(stored, "RUN_ROWS", 128)
    if not may_read_whole:
        monkeypatch.setattr(StoredColumn, "series", property(lambda own: pytest.fail(f"{own} was read whole")))


def leave_free(monkeypatch, size):
    monkeypatch.setattr(memory, "ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "free_bytes", lambda: size)


def opened(url="table.parquet", **keys):
    return Sources().open(Data.model_validate({"url": url, **keys}), Path())


def write(frame, kind):
    if kind == "folder":
        Path("table.folder").mkdir()
        for first in range(0, ROWS, 300):
            frame.slice(first, 300).write_parquet(f"table.folder/{first:03}.parquet")
    else:
        getattr(frame, f"write_{kind}")(f"table.{kind}")
    return f"table.{kind}"


@pytest.mark.parametrize("kind", ["parquet", "ipc", "folder"])
def test_a_large_file_is_drawn_as_numpy_would_place_it(monkeypatch, frame, kind):
    make_large(monkeypatch)
    domains = {"x": [0, 1], "y": [5e6, 5e6 + 200], "z": [-5, 5]}
    encoding = {name: {"field": name, "scale": {"domain": domain}} for name, domain in domains.items()}
    colors = {"Alaska": "#ff0000", "a rather long name": "#00ff00", "north": "#0000ff", "south": "#000000"}
    encoding["color"] = {"field": "kind", "scale": {"range": [*colors.values()]}}
    drawn = marks(data=write(frame, kind), encoding=encoding).filter("visible")
    expected = frame.filter(pl.col("x").is_finite() & pl.col("y").is_not_null())
    assert drawn["row"].to_list() == expected["id"].to_list()
    for name, (low, high) in domains.items():
        assert np.allclose(drawn[name], (expected[name].to_numpy() - low) / (high - low), atol=1e-5)
    named = expected["kind"].is_not_null()
    assert drawn["color"].filter(named).to_list() == [colors[each] for each in expected["kind"].drop_nulls()]


@pytest.mark.parametrize(
    "keys",
    [
        {"encoding": POINTS},
        {"encoding": {"x": "day", "y": {"field": "z", "scale": {"type": "log"}}, "color": "x"}},
        {"encoding": {"x": {"field": "x", "scale": {"domain": [0.2, 0.4]}}, "y": {"field": "n", "type": "nominal"}}},
        {"encoding": {"x": "x", "y": "id", "color": {"field": "kind", "scale": {"domain": ["south", "north"]}}}},
        {"encoding": POINTS, "filters": [{"field": "x", "range": [0, 0.5]}, {"field": "kind", "noneOf": ["north"]}]},
        {"encoding": {"x": "kind", "y": {"field": "x", "aggregate": "mean"}}, "geometry": "bar"},
    ],
)
def test_marks_and_warnings_are_those_of_a_table_in_memory(monkeypatch, frame, keys):
    spec = write_spec(frame, **keys)
    held = cli("marks", spec)
    make_large(monkeypatch)
    large = cli("marks", spec, debug=True)
    assert (large.exit_code, large.stderr) == (0, held.stderr)
    for found, expected in zip(*(pl.read_csv(io.StringIO(each.stdout)) for each in (large, held)), strict=True):
        if found.dtype.is_float():
            assert np.allclose(found, expected, atol=1e-5, equal_nan=True)
        else:
            assert found.equals(expected)


def test_columns_of_every_type_are_read_as_in_memory(monkeypatch, frame):
    row = pl.int_range(ROWS)
    frame.with_columns(
        dates=pl.col("day").cast(pl.String),
        late=pl.when(row > 990).then(pl.lit("2020-03-04")),
        year=pl.col("n") + 2000,
        digits=pl.col("n").cast(pl.String),
        zoned=pl.col("day").cast(pl.Datetime("ns", "Asia/Tokyo")),
        span=pl.duration(seconds=row),
        flag=row % 2 == 0,
        category=pl.col("kind").cast(pl.Categorical),
        level=pl.col("n").cast(pl.String).cast(pl.Enum([*"43210"])),
        label=pl.format("row {}", row),
        nested=pl.struct("n", "z"),
        listed=pl.concat_list("n", "n"),
        nothing=None,
    ).write_parquet("table.parquet")
    monkeypatch.setattr(stored, "_FEW_CATEGORIES", 200)
    for keys in ({}, {"types": {"year": "temporal", "digits": "quantitative"}, "format": {"missing": ["3", "south"]}}):
        held = opened(**keys).columns()
        with monkeypatch.context() as patch:
            make_large(patch, may_read_whole=True)
            for own, other in zip(opened(**keys).columns(), held, strict=True):
                is_typed_whole = own.name in ("dates", "late", *keys.get("types", ()))
                assert isinstance(own, StoredColumn) != is_typed_whole, own.name
                assert (own.type, own.dtype, own.missing, own.notes) == (
                    other.type,
                    other.dtype,
                    other.missing,
                    other.notes,
                )
                assert own.categories.equals(other.categories) and own.ends.equals(other.ends)
                assert own.series.equals(other.series) and own.sample(50).series.equals(other.sample(50).series)


def test_exploring_reads_no_column_whole(monkeypatch, frame):
    spec = write_spec(frame, encoding=POINTS)

    def explored():
        app = open_app(spec)
        app.document.apply(
            [Edit(("encoding", "y"), "n"), Edit(("brushes",), [{"shape": "range", "field": "z", "range": [1, 9]}])]
        )
        marks_of(app)
        selected = (frame["z"] >= 1).to_numpy()
        layer = app.live.scene.info.views[0].layers[0]
        chosen = row_states(app.context, layer.table)[1]
        rows = pl.DataFrame([each.filter(chosen) for each in layer.table.columns()])
        assert rows["id"].to_list() == frame.filter(pl.col("z") >= 1)["id"].to_list()
        spreads = [(each.bins, each.counts) for each in map(distribution_of, layer.table.columns())]
        cards = [sorted(details_of(layer, row)) for row in (0, 777)]
        types = [(each.type, each.is_id) for each in profiles(layer.table)]
        return (
            rows.rows(),
            spreads,
            cards,
            types,
            compare_selection(layer.table, selected),
            cli("describe", "table.parquet").stdout,
        )

    held = explored()
    make_large(monkeypatch)
    assert explored() == held


def test_a_table_leaves_the_gpu_as_soon_as_it_is_replaced(frame):
    app = open_app(write_spec(frame, encoding=POINTS, filters=[{"field": "z", "range": [0, 1]}]))
    table = weakref.ref(app.renderer.marks.tables[0])
    gc.disable()
    try:
        app.document.apply([Edit(("encoding", "y"), "n")])
        app.sync(0)
        assert table() is None
    finally:
        gc.enable()


def test_a_panic_on_a_reading_thread_is_reported_and_the_table_can_be_read_again(monkeypatch, frame):
    def panic(*_):
        raise pl.exceptions.PanicException("index out of bounds")

    make_large(monkeypatch)
    frame.write_parquet("table.parquet")
    table = opened()
    with monkeypatch.context() as patch, pytest.raises(InputError, match="can't be read: index out of bounds"):
        patch.setattr(sliced.SlicedFiles, "slice", panic)
        table.load(["id", "n"])
    assert table.column("id").extent == (0, ROWS - 1)


def test_a_bare_large_file_opens(monkeypatch, frame):
    make_large(monkeypatch)
    result = cli("marks", write(frame, "parquet"), debug=True)
    placed = frame.filter(pl.col("x").is_finite() & pl.col("y").is_not_null())
    assert pl.read_csv(io.StringIO(result.stdout))["row"].to_list() == placed["id"].to_list()


@pytest.mark.parametrize("is_large", [False, True])
def test_a_file_that_has_changed_is_never_mixed_with_what_was_read(monkeypatch, frame, is_large):
    if is_large:
        make_large(monkeypatch)
    table, path = opened(write(frame, "ipc")), Path("table.ipc")
    table.load(["z"])
    before = path.stat()
    frame.reverse().write_ipc("next")
    os.utime("next", ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("next").replace(path)
    with pytest.raises(InputError, match=r"table\.ipc has changed"):
        table.column("z").part(0, 5) if is_large else table.column("n")


def test_a_card_says_when_its_file_has_gone(monkeypatch, frame):
    make_large(monkeypatch)
    layer = open_app(write_spec(frame, encoding=POINTS)).live.scene.info.views[0].layers[0]
    Path("table.parquet").unlink()
    assert {text for _, text in details_of(layer, 301)} == {"unknown: the file has changed"}
    assert np.isnan(layer.position_at(301)).all()


@pytest.mark.parametrize(("block", "can_slice"), [(1, True), (100, True), (500, False), (ROWS, False)])
def test_a_file_of_long_row_groups_is_read_whole(monkeypatch, frame, block, can_slice):
    monkeypatch.setattr(sliced, "_LONGEST_BLOCK", 100)
    frame.write_parquet("table.parquet", row_group_size=block, use_pyarrow=True)
    pyarrow.feather.write_feather(frame.to_arrow(), "table.arrow", chunksize=block)
    for path in map(Path, ("table.parquet", "table.arrow")):
        assert sliced._count_blocks(path, ROWS) == ROWS // block
        assert opened(path.name).reader.can_slice == can_slice


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("kind", ["parquet", "ipc", "folder", "csv"])
def test_what_does_not_fit_is_refused_and_the_advice_works(monkeypatch, frame, kind, is_large):
    monkeypatch.setattr(delimited, "WHOLE_FILE_BYTES", 0)
    if is_large:
        make_large(monkeypatch)
    leave_free(monkeypatch, 10_000)
    url, encoding = write(frame, kind), {"x": "id", "y": "n", "z": "z", "color": "kind"}
    for path in (write_spec(data=url, encoding=encoding), url):
        result = cli("marks", path)
        assert result.exit_code == 3 and "`transform: [{sample: 1000000}]`" in result.stderr
        about = "about " if kind == "csv" else ""
        assert f"{url} has {about}1,000 rows. 4 columns of them would take" in result.stderr

    lengths, collect = [], pl.LazyFrame.collect
    monkeypatch.setattr(pl.LazyFrame, "collect", lambda *a, **k: lengths.append(len(made := collect(*a, **k))) or made)
    keys = {"transform": [{"sample": 50}], "filters": [{"field": "n", "range": [1, 3]}]}
    app = open_app(write_spec(data=url, encoding=encoding, **keys))
    assert max(lengths) < ROWS
    table = app.live.scene.info.views[0].layers[0].table
    ids = table.column("id").series
    assert ids.n_unique() == 50 and ids.is_sorted() and ids[0] < 200 and ids[-1] > 800
    assert table.column("kind").series.equals(frame["kind"].gather(ids))
    assert marks_of(app)["visible"].equals(frame["n"].gather(ids).is_between(1, 3))


def test_a_sample_does_not_depend_on_the_free_memory(monkeypatch, frame):
    keys = {"transform": [{"sample": 50, "seed": 4}], "encoding": {"x": "id"}}
    roomy = marks(frame, **keys)
    leave_free(monkeypatch, 10_000)
    assert marks(frame, **keys).equals(roomy)


@pytest.mark.parametrize(
    ("step", "fits"),
    [({"filter": "id < 50"}, True), ({"filter": "id > 50"}, False), ({"sort": [{"field": "z"}]}, False)],
)
def test_steps_are_refused_only_if_their_rows_do_not_fit(monkeypatch, frame, step, fits):
    leave_free(monkeypatch, 5000)
    result = cli("validate", write_spec(frame, transform=[step], encoding={"x": "id", "y": "z"}))
    assert result.exit_code == (0 if fits else 3), result.stderr


def test_a_format_that_is_read_whole_is_refused_by_its_size(monkeypatch):
    Path("table.json").write_text(json.dumps([{"x": 1}] * 100))
    leave_free(monkeypatch, 500)
    with pytest.raises(MachineError, match="Convert it to Parquet"):
        opened("table.json")


@pytest.mark.parametrize(
    "files",
    [
        {"a/b/memory.max": "max", "a/b/memory.stat": "anon 5", "a/memory.max": "{}", "a/memory.stat": "anon 7\nfile 9"},
        {"memory/memory.limit_in_bytes": "{}", "memory/memory.stat": "rss 1\ntotal_rss 7"},
    ],
)
def test_a_containers_limit_counts(monkeypatch, tmp_path, files):
    texts = {f"sys/fs/cgroup/{name}": text.format(memory._RESERVED_BYTES + 1007) for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": "4:memory:/docker/x\n3:cpu:/\n0::/a/b\n"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert memory.free_bytes() == 1000


def test_brushes_colours_get_room_in_a_huge_table_only_when_asked_for(monkeypatch):
    monkeypatch.setattr(state_layout, "_MOST_TINTED_UNASKED", 10)
    brush = {"shape": "range", "field": "x", "range": [0, 0.5]}
    encoding = {"x": "x", "color": {"value": "blue"}, "size": {"value": 0.02}}
    spec = write_spec({"x": np.arange(640) / 640}, encoding=encoding, brushes=[brush], selection={"color": "red"})
    app = open_app(spec)

    def counts():
        app.sync()
        pixels = render(app, (320, 200))[..., :3]
        return [(pixels == color).all(axis=2).sum() for color in ((255, 0, 0), (0, 255, 0))]

    (red, green), words = counts(), app.renderer.plan.state_words
    assert red > 100 and green == 0 and words < 10.7 * 20 + 17, "the bits a row with which 100M fit in 128 MiB"
    app.document.apply([Edit(("brushes", 0, "color"), "#00ff00")])
    assert counts() == [0, red] and app.renderer.plan.state_words == words + 4 * 20


def test_a_large_table_is_uploaded_while_frames_go_on(monkeypatch, frame):
    monkeypatch.setattr(tables, "_UPLOAD_ROWS", 100)
    app, threads = open_app(write_spec(frame, encoding={"x": "x"})), set()
    submit = tables._submit
    monkeypatch.setattr(tables, "_submit", lambda *given: (threads.add(threading.current_thread()), submit(*given)))
    app.watch(lambda: None)
    app.document.apply([Edit(("encoding", "y"), "y")])
    wait_until(lambda: render(app, (32, 32)).any() and (app.sync(), not app.live.is_stale)[1])
    app.close()
    assert threads and threading.main_thread() not in threads
    assert marks_of(app).equals(marks_of(open_app(write_spec(frame, encoding={"x": "x", "y": "y"}))))
