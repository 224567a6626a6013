"""Today's server and client speak a release's room protocol, and the server resumes a room that the release kept."""

import contextlib
import copy
import io
import json
import threading
from itertools import pairwise

import polars as pl
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.server import serve

import immviz
from desktop_driver import Driver
from releases import PATIENCE_SECONDS, assert_includes, connect, read_json, read_json_lines, serving
from support import wait_until

SHORTHAND = {"data": "url", "frame": "type", "geometry": "type"}


def applied(spec, edits):
    """Returns the spec with the edits made, as a released client makes them."""
    spec = copy.deepcopy(spec)
    for edit in edits:
        node, path = spec, edit["path"]
        for step, following in pairwise(path):
            if isinstance(node, dict) and step not in node:
                if edit["op"] == "remove":
                    break
                node[step] = [] if isinstance(following, int) else {}
            if isinstance(node[step], str):
                node[step] = {SHORTHAND.get(step, "field"): node[step]}
            node = node[step]
        else:
            if edit["op"] == "set":
                node[path[-1]] = edit["value"]
            elif edit["op"] == "insert":
                node.insert(path[-1], edit["value"])
            elif isinstance(node, list) or path[-1] in node:
                del node[path[-1]]
    return spec


def receive(socket, kind):
    """Returns the next message, which must be of this kind. Poses come at any time, and are skipped unless wanted."""
    while True:
        message = json.loads(socket.recv(PATIENCE_SECONDS))
        if message["type"] != "poses" or (kind == "poses" and message["poses"]):
            assert message["type"] == kind, message
            return message


def receive_assets(socket, welcome):
    assets = {}
    for asset in welcome["assets"]:
        assets[asset["name"]] = b""
        while len(assets[asset["name"]]) < asset["size"]:
            assets[asset["name"]] += socket.recv(PATIENCE_SECONDS)
    return assets


def recorded(release, who, direction):
    lines = read_json_lines(release / "room/messages.jsonl")
    return [line[direction] for line in lines if line["who"] == who and direction in line]


def test_the_server_answers_released_clients_as_the_release_did(release):
    sockets, hellos, specs, released_specs = {}, {}, {}, {}
    with serving(release / "room/spec.yaml") as invitations, contextlib.ExitStack() as connections:
        for line in read_json_lines(release / "room/messages.jsonl"):
            who = line["who"]
            if who not in sockets:
                sockets[who] = connections.enter_context(connect(invitations["view" if who == "Eve" else "edit"]))
                hellos[who] = json.loads(line["sends"])
            if "sends" in line:
                sockets[who].send(line["sends"])
                continue
            released = json.loads(line["receives"])
            found = receive(sockets[who], released["type"])
            if released["type"] == "welcome":
                specs[who], released_specs[who] = found["spec"], released["spec"]
                for asset in released["assets"]:
                    del asset["size"]  # it varies with the libraries that write the bytes
                if not hellos[who]["has_assets"]:
                    table = receive_assets(sockets[who], found)[found["spec"]["data"]["url"]]
                    assert pl.read_ipc_stream(table)["b"].equals(pl.read_csv(release / "specs/table.csv")["b"])
            if released["type"] == "edited":  # other edits may have the same effect
                specs[who] = applied(specs[who], found["edits"])
                released_specs[who] = applied(released_specs[who], released.pop("edits"))
                assert_includes(specs[who], released_specs[who])
                assert specs[who].keys() == released_specs[who].keys()
            for key in released.keys() & {"reason", "note"}:  # their wording is free
                assert bool(found[key]) == bool(released.pop(key))
            assert_includes(found, released)
    assert released_specs["Ada"] == read_json(release / "room/expected.json")


def test_a_kept_room_resumes_whole_and_refuses_as_the_release_did(release):
    state = release / "room/state"
    kept, assets = read_json(state / "room.json"), (state / "assets.bin").read_bytes()
    journal = read_json_lines(state / "journal.jsonl")
    hello = recorded(release, "Ada", "sends")[0]
    with (state / "journal.jsonl").open("a") as file:
        file.write('{"type":"edited","seq":')  # as a crash leaves it
    with serving("absent.yaml", "--state", state) as invitations:
        assert all(invitations[kind].endswith(f"/{kept[f'{kind}_token']}") for kind in ("edit", "view"))
        with connect(invitations["edit"]) as socket:
            socket.send(hello)
            welcome = receive(socket, "welcome")
            assert b"".join(receive_assets(socket, welcome).values()) == assets
        expected = {"seq": journal[-1]["seq"], "done": journal[-1]["n"], "personal": kept["personal"]}
        assert_includes(welcome, expected | {"spec": read_json(release / "room/expected.json")})

        for status, token, headers in ((401, "x", {}), (403, "", {"Origin": "http://127.0.0.1"})):
            with pytest.raises(InvalidStatus, match=str(status)), connect(invitations["edit"] + token, **headers):
                pass
        with connect(invitations["edit"]) as socket, pytest.raises(ConnectionClosed, match="1008"):
            socket.send('{"type":"hello"}')
            socket.recv(PATIENCE_SECONDS)


def test_the_client_follows_a_released_server_and_sends_what_it_expects(release, display, tmp_path):
    welcome, *later = recorded(release, "Eve", "receives")
    welcome = json.loads(welcome)
    welcome["you"]["can_edit"] = True
    content, heard = io.BytesIO((release / "room/state/assets.bin").read_bytes()), {}

    def play_server(socket):
        heard["token"], heard["hello"] = socket.request.headers["Authorization"], json.loads(socket.recv())
        for message in [json.dumps(welcome), *(content.read(asset["size"]) for asset in welcome["assets"]), *later]:
            socket.send(message)
        with contextlib.suppress(ConnectionClosed):
            for message in map(json.loads, socket):
                heard[message["type"]] = message

    with serve(play_server, "127.0.0.1", 0, ping_interval=None) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"ws://127.0.0.1:{server.socket.getsockname()[1]}/token"
        with Driver(display, "view", "--join", url, "--name", "Eve") as window:
            wait_until(lambda: "taken back" in window.messages and "pose" in heard)
            window.settled()
            window.xdotool("key", "ctrl+s")
            wait_until(lambda: "Saved" in window.messages)
            window.xdotool("key", "b", "mousemove", 10, 60, "mousedown", 1, "mousemove", 300, 300, "mouseup", 1)
            wait_until(lambda: "edit" in heard)

    (saved,) = tmp_path.glob("room*.yaml")
    expected = read_json(release / "room/expected.json")
    del expected["data"], expected["views"][1]["frame"]["outline"]  # a saved copy has its own table, and no outline
    assert_includes(immviz.load(saved).to_dict(), expected | {"tools": welcome["personal"]["tools"]})
    assert heard["token"] == "Bearer token"
    assert_includes(heard["hello"], {"version": welcome["version"], "name": "Eve", "has_assets": False})
    for released in map(json.loads, recorded(release, "Ada", "sends")):
        assert released.keys() <= heard[released["type"]].keys()
    assert len(heard["pose"]["head"]) == 7
    assert all({"op", "path"} <= step.keys() <= {"op", "path", "value", "item"} for step in heard["edit"]["steps"])
