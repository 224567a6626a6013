"""What a room refuses, and what it sends."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import polars as pl
import pytest
from PIL import Image
from websockets.exceptions import ConnectionClosed, InvalidStatus

from immviz.compile.pipeline import compile_scene, open_scene
from immviz.editing.wire import edit_to_json
from immviz.problems import InputError, MachineError
from immviz.rooms.anchored_edits import AnchoredEdit
from immviz.rooms.package import pack
from immviz.rooms.protocol import MAX_CLIENT_BYTES, Proposal
from immviz.rooms.repair import CompileChecker
from immviz.rooms.sandbox import SandboxedSources, check_sandboxed
from immviz.spec.document import ParsedSpec
from immviz.spec.edits import Edit, edited
from immviz.spec.scene import Spec
from room_driver import Client, Host, hello, settle
from support import DEMO, cli, write_spec

VIEW = {"encoding": {"x": "a", "y": "b"}}
LINE = {"type": "LineString", "coordinates": [[1, 1], [3, 3]]}
FORBIDDEN = [
    Edit(("data",), "private.csv"),
    Edit(("data",), {"sql": "select 1 as a", "connection": "${ROOM_TEST_DATABASE}"}),
    Edit(("data", "format"), "csv"),
    Edit(("views", 0, "data"), "memory://table9"),
    Edit(("views", 0, "layers"), [{"data": "private.csv"}]),
    Edit(("views", 0, "compound"), {"type": "graph", "id": "a", "edges": "private.csv"}),
    Edit(("views", 0, "frame"), {"type": "geographic", "outline": "private.json"}),
    Edit(("transform",), [{"lookup": "a", "from": {"data": "private.csv", "key": "a", "fields": ["b"]}}]),
    Edit(("brushes",), [{"shape": "rows", "rows": [0], "within": VIEW | {"data": "private.csv"}}]),
]


def small_spec(**more):
    Path("private.csv").write_text("a,b,source,target\n1,2,1,2\n")
    Path("private.json").write_text(json.dumps(LINE))
    return write_spec({"a": [1, 2, 3], "b": [3, 1, 2]}, **VIEW | more)


def sandboxed_scene(value, assets):
    return compile_scene(ParsedSpec(Path("room.yaml"), value), SandboxedSources(assets))


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    os.chdir(folder := tmp_path_factory.mktemp("room"))
    with Host(small_spec(), "--state", folder / "state") as started:
        started.log = folder / started.log
        yield started


def answers(raw, kind):
    return next(message for text in raw if isinstance(text, str) and (message := json.loads(text))["type"] == kind)


def test_a_wrong_token_and_a_web_page_are_refused(host):
    assert host.url.startswith("ws://127.0.0.1:")
    with pytest.raises(InputError, match="token is wrong"):
        Client(host.url[:-4] + "0000")
    with pytest.raises(InvalidStatus, match="403"), host.raw(origin="http://127.0.0.1"):
        pass
    Client(host.url)
    assert host.url.rpartition("/")[2] not in host.log.read_text()


@pytest.mark.parametrize(
    ("texts", "code"),
    [
        ([hello(), "x" * (MAX_CLIENT_BYTES + 1)], 1009),
        ([hello(), "{"], 1008),
        ([hello(), '{"type":"pose","head":[NaN,0,0,0,0,0,0]}'], 1008),
        ([hello(version=2)], 1008),
    ],
    ids=["oversized", "no JSON", "no number", "version"],
)
def test_a_bad_message_closes_only_its_connection(host, texts, code):
    ada = Client(host.url)
    with host.raw() as raw, pytest.raises(ConnectionClosed) as closed:
        for text in texts:
            raw.send(text)
        answers(raw, "none")
    assert closed.value.rcvd.code == code
    ada.apply(Edit(("title",), f"After {texts[-1][:20]}"))
    settle(ada)
    assert not ada.notes


def test_the_server_refuses_forbidden_and_invalid_edits(host):
    invalid = [Edit(("theme",), "pink"), Edit(("camera", "fov"), 40), Edit((), {}), Edit(("views", 0, "frame"), 3)]
    with host.raw() as raw:
        raw.send(hello())
        for n, edit in enumerate([*FORBIDDEN, Edit(("datasets", "d"), "private.csv"), *invalid], 1):
            raw.send(Proposal(n=n, steps=[edit_to_json(edit)]).text)
            refusal = answers(raw, "refused")
            assert refusal["n"] == n
            assert edit in invalid or "that it was started with" in refusal["reason"]


def test_a_view_only_guest_changes_nothing(host):
    guest = Client(host.view_url)
    before = guest.value
    for claims_to_edit in (False, True):
        guest.replica.me = guest.replica.me.model_copy(update={"can_edit": claims_to_edit})
        guest.apply(Edit(("theme",), "light"))
        settle(guest)
        assert "view-only" in guest.notes.pop()
        assert guest.value == before


def test_a_client_takes_no_forbidden_spec_from_the_room(host):
    ada = Client(host.url)
    ada.replica.value = ada.replica.confirmed = edited(ada.replica.value, FORBIDDEN[:1])
    ada.exchange()
    assert "was not taken" in ada.notes[0]
    assert ada.value["data"] == {"url": "memory://table1"}
    with pytest.raises(InputError, match="too large"):
        ada.replica.propose([AnchoredEdit(Edit(("description",), "x" * MAX_CLIENT_BYTES))])


@pytest.mark.parametrize("edit", FORBIDDEN, ids=lambda edit: ".".join(map(str, edit.path)))
def test_the_check_and_the_sources_each_keep_a_spec_in_its_sandbox(edit):
    package = pack(small_spec())
    value = edited(package.value, [edit])
    with pytest.raises(InputError, match="started with"):
        check_sandboxed(Spec.model_validate(value), package.assets)
    with pytest.raises(InputError, match=r"started with|no file"):
        sandboxed_scene(value, package.assets)


@pytest.mark.parametrize(
    "query", ["SELECT a FROM read_csv('private.csv')", "FROM \"read_csv\"('private.csv')", "FROM 'private.csv'"]
)
def test_an_expression_reaches_no_table_function(query):
    package = pack(small_spec())
    with pytest.raises(InputError, match="no subquery"):
        sandboxed_scene(package.value | {"transform": [{"filter": f"a IN ({query})"}]}, package.assets)


def test_a_panic_while_compiling_is_a_fault_of_that_spec_alone(monkeypatch):
    def panic(*_):
        raise pl.exceptions.PanicException("out of bounds")

    package = pack(small_spec())
    checker = CompileChecker(sources := SandboxedSources(package.assets))
    with monkeypatch.context() as patch:
        patch.setattr(sources, "open", panic)
        assert "out of bounds" in checker.fault_of(package.value)
    assert checker.fault_of(package.value) is None


def test_only_the_hosts_pictures_and_outlines_are_shown():
    for name in ("shared.png", "private.png"):
        Image.new("RGB", (8, 8), "red").save(name)
    encoding = VIEW["encoding"] | {"url": {"value": "shared.png"}}
    frame = {"type": "geographic", "outline": "private.json"}
    package = pack(small_spec(geometry="image", encoding=encoding, frame=frame))
    assert not any(word in json.dumps(package.value) for word in (".png", ".json", ".parquet"))
    assert not sandboxed_scene(package.value, package.assets).warnings
    value = edited(package.value, [Edit(("views", 0, "encoding", "url", "value"), "private.png")])
    assert "can't be read" in sandboxed_scene(value, package.assets).warnings[0].message


def test_tables_and_graphs_arrive_as_the_host_read_them():
    Path("graph.json").write_text('{"nodes": [{"id": "NA"}, {"id": "b"}], "links": [{"source": "NA", "target": "b"}]}')
    Path("messy.csv").write_text("when;size;code\n31.12.2020;1,5;NA\n01.02.2021;2,5;007\n")
    messy = write_spec(
        data={"url": "messy.csv", "types": {"size": "ordinal"}, "format": {"missing": ["?"]}},
        encoding={"x": "when", "y": "size"},
    )
    for path in (DEMO, Path("graph.json"), messy):
        package = pack(path)
        sent, read = (
            scene.info.views[0].layers[0].table.original
            for scene in (sandboxed_scene(package.value, package.assets), open_scene(path))
        )
        for pair in [(sent, read), (sent.edges, read.edges)] if read.edges else [(sent, read)]:
            first, second = ([(c.name, c.type, c.series.to_list()) for c in table.columns()] for table in pair)
            assert first == second


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls_holds_the_server_to_the_invitations_certificate():
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=room -keyout k -out c"
    subprocess.run(make.split(), check=True, capture_output=True)
    with Host(small_spec(), "--cert", "c", "--key", "k") as host:
        assert host.url.startswith("wss://")
        ada = Client(host.url)
        ada.apply(Edit(("title",), "Private"))
        settle(ada)
        with pytest.raises(InputError, match="not the one in the invitation"):
            Client(host.url[:-8] + "0" * 8)
        with pytest.raises(MachineError, match="certificate"):
            Client(host.url.partition("?")[0])


@pytest.mark.parametrize("arguments", [[], ["--join", "nonsense"], [DEMO, "--join", "x"], [DEMO, "--name", "Ada"]])
def test_bad_usage(arguments):
    assert cli("view", *arguments).exit_code == cli("xr", *arguments).exit_code == 2
