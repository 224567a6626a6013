"""URLs, stdin, feeds, and reading no more than is needed."""

import io
import os
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from desktop_driver import Driver
from immviz.compile.pipeline import open_scene
from immviz.data import download, progress
from immviz.data.sources import Sources
from immviz.spec.source import Data
from immviz.spec.transform import Transform
from immviz_viewer.gpu.core.device import open_gpu
from immviz_viewer.gpu.renderer import Renderer
from support import IMMVIZ, bare, cli, marks, wait_until, write_spec


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path = self.path.split("?")[0]
            web.requests.append(path)
            if path.startswith("/busy") and (path != "/busy" or web.waits):
                self.send_response_only(503 if len(web.requests) % 2 else 429)
                self.send_header("Date", "Mon, 01 Jan 2001 10:00:00 GMT")
                self.send_header("Retry-After", web.waits.pop(0) if path == "/busy" else path.rpartition("/")[2])
                return self.end_headers()
            self.send_response({"/absent": 404, "/local": 302}.get(path, 200))
            self.send_header("Location", Path("secret.csv").resolve().as_uri())
            if path == "/cut":
                self.send_header("Content-Length", "999")
            self.end_headers()
            self.wfile.write(b"v\n1\n2\n3\n")
            if path == "/slow":
                finished.wait()
            return None

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    finished = threading.Event()
    web = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    web.requests, web.url = [], f"http://127.0.0.1:{web.server_port}"
    threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
    yield web
    finished.set()
    web.shutdown()


def test_a_url_is_read_unless_data_is_off(server):
    spec = write_spec(data=f"{server.url}/t.csv", encoding={"x": "v"})
    assert cli("validate", spec, "--no-data").exit_code == 0 and server.requests == []
    assert len(cli("marks", spec).stdout.splitlines()) == 4
    assert "3 rows" in cli("describe", f"{server.url}/t.csv").stdout


@pytest.mark.parametrize(
    ("path", "options", "expected"),
    [
        ("/absent", {}, "answered 404"),
        ("/local", {}, "answered 302"),
        ("/busy/120", {}, 'asks for a wait of 120 s. Try again then, or raise "timeout"'),
        ("/busy/0", {}, "Try again later"),
        ("/busy/soon", {}, "Try again later"),
        ("/cut", {}, "broke off"),
        ("/slow", {"timeout": 0.3}, "took over 0.3 s"),
        ("/t.csv", {"maxBytes": 4}, "over 4 bytes"),
    ],
)
def test_a_download_that_fails_says_why_and_hides_its_token(server, path, options, expected):
    result = cli("validate", write_spec(data={"url": f"{server.url}{path}?token=hush", **options}, encoding={"x": "v"}))
    assert result.exit_code == 1 and expected in result.stdout and "hush" not in result.stdout


def test_a_busy_server_is_asked_again_when_it_says(server, monkeypatch):
    server.waits, slept = ["7", "Mon, 01 Jan 2001 10:00:12 GMT", "Mon Jan  1 09:00:00 2001"], []
    monkeypatch.setattr(download, "time", SimpleNamespace(perf_counter=time.perf_counter, sleep=slept.append))
    assert "3 rows" in cli("describe", f"{server.url}/busy").stdout
    assert slept == [7, 12, 0] and len(server.requests) == 4


def test_stdin():
    result = subprocess.run([*IMMVIZ, "describe", "-"], input="a;b\n1,5;x\n2;y", capture_output=True, text=True)
    assert result.stdout.startswith("stdin: 2 rows") and "1.5" in result.stdout


def test_slow_work_shows_progress(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stderr := io.StringIO())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0.01)
    with progress.progress("Reading big.csv"):
        wait_until(lambda: "Reading big.csv..." in stderr.getvalue())


def test_only_the_columns_in_use_are_read_and_others_when_asked_for():
    pl.DataFrame({name: range(9) for name in "abcd"}).write_parquet("t.parquet")
    sources = Sources()
    open_scene(write_spec(data="t.parquet", encoding={"x": "a", "color": "c"}), sources)
    table = sources.open(Data(url="t.parquet"), Path())
    assert [column.name for column in table.loaded] == ["a", "c"]
    assert table.column("d").series[8] == 8


def test_filters_and_aggregates_are_pushed_into_the_scan():
    random = np.random.default_rng(6)
    data = {
        "year": random.integers(0, 9, 999),
        "kind": random.choice(["a", "b"], 999),
        "v": random.random(999),
        "w": range(999),
    }
    pl.DataFrame(data).write_parquet("t.parquet")
    steps = [{"filter": "Year >= 5"}, {"aggregate": [{"op": "mean", "field": "v", "as": "m"}], "groupby": ["kind"]}]
    sources = Sources()
    source = sources.open(Data(url="t.parquet"), Path())
    table = sources.transformed(source, [((), Transform.model_validate(step)) for step in steps], [])
    found = dict(zip(table.column("kind").series, table.column("m").series, strict=True))
    assert found == pytest.approx({k: data["v"][(data["year"] >= 5) & (data["kind"] == k)].mean() for k in "ab"})
    scan = table.reader.query(["m"]).explain().split("SCAN")[1]
    assert source.loaded == [] and "SELECTION" in scan and "3/4 COLUMNS" in scan


def test_transforms_see_a_messy_files_values():
    Path("t.csv").write_text("day;Unit price;n\n13.01.2020;1,5;2\n14.01.2020;2,5;4\n01.02.2020;9;1\n")
    steps = [
        {"filter": {"field": "day", "range": [None, "2020-01-31"]}},
        {"calculate": '"unit price" / n', "as": "each"},
    ]
    assert marks(data="t.csv", transform=steps, encoding={"x": bare("each")})["x"].to_list() == [0.75, 0.625]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ({"filter": "v IN (SELECT * FROM read_csv('x'))"}, "no subquery"),
        ({"filter": "vv > 1"}, 'transform[0].filter: no column "vv"'),
        ({"filter": "v >"}, "not a SQL expression"),
        ({"calculate": "CAST(w AS INT)", "as": "x"}, "transform[0]: this step fails"),
        ({"calculate": "v"}, 'needs "as"'),
        ({"aggregate": [{"op": "sum", "field": "w", "as": "x"}]}, "needs numbers"),
    ],
)
def test_a_bad_step_is_named(step, expected):
    spec = write_spec({"v": [1], "w": ["a"], "x": [1]}, transform=[step], encoding={"x": "x"})
    (line,) = cli("validate", spec).stdout.splitlines()
    assert expected in line


class Follower:
    def __init__(self, name, **data):
        encoding = {
            "x": {"field": "t", "scale": {"domain": [1e9, 1e9 + 1000]}},
            "y": {"field": "kind", "scale": {"domain": [*"abc"]}},
        }
        self._spec, self._path = write_spec(data={"url": name, "follow": True, **data}, encoding=encoding), Path(name)
        self._sources, self._renderer = Sources(is_live=True), None

    def append(self, text):
        """Each row's t past 1e9 and its kind, as the GPU now has them."""
        with self._path.open("ab") as file:
            file.write(text.encode())
        self.scene = open_scene(self._spec, self._sources)
        self._sources.forget_unused()
        self._renderer = self._renderer or Renderer(open_gpu(), self.scene.plan, self.scene.store)
        self._renderer.load(self.scene.plan, self.scene.store)
        self.uploaded_rows = self._renderer.marks.tables[0].uploaded_bytes / 8
        places = [place for _, run in self._renderer.marks.read(0) for place in run["position"]]
        return [(round(x * 1000), "abc"[int(y * 3)]) for x, y, _ in places]


def test_a_growing_file_uploads_only_new_rows_and_a_half_line_waits():
    feed, rows = Follower("log.csv", window=100), [(i, "c") for i in range(99)]
    assert feed.append("") == []
    assert feed.append("t,kind\n" + "".join(f"{10**9 + t},{kind}\n" for t, kind in rows) + "10000") == rows
    assert feed.append('00099,a\n1000000100,b\n1000000101,"') == [*rows[1:], (99, "a"), (100, "b")]
    assert feed.uploaded_rows == 2
    assert feed.append('c"\n1,2,3,4\n1000000102,a\n')[-3:] == [(100, "b"), (101, "c"), (102, "a")]
    assert feed.uploaded_rows == 2 and "1,2,3,4" in str(feed.scene.warnings)
    feed.append("10000")
    Path("log.csv").write_text("t,kind\n")
    assert feed.append("1000000007,b\n") == [(7, "b")]


def test_json_lines_can_be_followed():
    feed = Follower("log.jsonl")
    assert feed.append('{"t": 1000000001, "kind": "a"}\n{"t": 10000') == [(1, "a")]
    assert feed.append('00002, "kind": "c", "more": 1}\n') == [(1, "a"), (2, "c")]


def test_the_window_follows_stdin(display):
    encoding = {"x": {"field": "v", "scale": {"domain": [0, 9]}}, "color": {"value": "red"}, "size": {"value": 0.05}}
    spec = write_spec(data={"url": "-", "follow": True}, encoding=encoding)
    source, sink = os.pipe()
    os.write(sink, b"v\n1\n")
    with Driver(display, "view", spec, stdin=source) as window:
        area = window.spot()[2]
        os.write(sink, b"5\n8\n")
        wait_until(lambda: window.spot()[2] > 2.5 * area)
        window.xdotool("key", "Escape")
        assert window.process.wait(120) == 0 and "Reloaded" not in window.messages
