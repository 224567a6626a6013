"""A URL that is given in place of a file reaches its server, and a saved spec, just as it was typed."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import immviz
from immviz import viewer
from immviz.spec.edits import Edit
from immviz.spec.location import Url, location_of
from immviz_viewer.ui.panel.sections.file import scene_of
from support import cli

TARGET = "/archive//2020/./https://example.org/my%20towns.json/?next=a//b/&token=hush"


@pytest.fixture
def url(monkeypatch):
    """A table that is served at one exact address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == TARGET else 404)
            self.end_headers()
            self.wfile.write(json.dumps([{"a": n, "b": n * n} for n in range(9)]).encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as web:
        threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{web.server_port}{TARGET}"
        web.shutdown()


def test_the_commands_keep_a_url(url):
    assert "9 rows" in cli("describe", url).stdout
    assert cli("validate", url).exit_code == 0
    assert url in cli("suggest", url).stdout
    Path("out").mkdir()
    assert cli("convert", url, "-o", "out/spec.json").exit_code == 0
    spec = json.loads(Path("out/spec.json").read_text())
    assert (spec["title"], spec["data"]) == ("my towns", {"url": url})


def test_python_the_window_and_the_panel_keep_a_url(url):
    Path("out").mkdir()
    for scene in (immviz.load(url), immviz.Scene(url)):
        scene.save("out/spec.json")
        assert url in Path("out/spec.json").read_text()
        Path("out/spec.json").unlink()
    assert viewer.open_scene(location_of(url)).scene.document.path == Path("my towns.json")
    assert scene_of(location_of(url), Path("out"), must_be_table=True)["data"] == {"url": url}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("https://h.test/a/b.csv?path=c/d#e/f", "b.csv"),
        ("https://me:hush@h.test:8/", "h.test_8"),
        ("https://h.test/a%2F..%5Cb%3A.csv/..", "a_.._b_.csv"),
        ("HTTP://h.test/a\\b", "a_b"),
    ],
)
def test_a_url_gives_a_name_that_any_system_takes_for_a_file(text, name):
    assert location_of(text) == Url(text) and Url(text).name == name


def test_paths_stay_paths_and_a_path_made_of_a_url_is_mended():
    assert [location_of(text) for text in ("C://t.csv", "a/https://b")] == [Path("C://t.csv"), Path("a/https://b")]
    assert location_of(Path("https://h.test/t.csv")) == Url("https://h.test/t.csv")


def test_a_url_that_is_not_fetched_says_why(url):
    assert "only http and https" in cli("validate", url.replace("http", "ftp", 1)).stdout
    assert "Download this spec" in cli("validate", url.replace(".json", ".yaml")).stdout


def test_unsaved_work_goes_back_only_to_its_own_url(url):
    def opened(text):
        app = viewer.still_app(viewer.open_scene(location_of(text)))
        app.document.enable_saving()
        return app.document

    first = opened(url)
    first.apply([Edit(("title",), "Mine")])
    first.saver.close()
    other, again = opened(f"{url}#another"), opened(url)
    assert other.saver.earlier_work is None and again.saver.earlier_work.value["title"] == "Mine"
    for document in (other, again):
        document.saver.close()
