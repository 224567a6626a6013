"""Malformed and oddly typed messages, to a room's server and to a client."""

import asyncio
import json
import os
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pydantic import ValidationError
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from immviz.editing.history import History
from immviz.problems import InputError
from immviz.rooms import protocol
from immviz.rooms.anchored_edits import shared_part
from immviz.rooms.package import pack
from immviz.rooms.protocol import FROM_CLIENT, FROM_SERVER, Welcome
from immviz.rooms.repair import CompileChecker
from immviz.rooms.replica import Replica
from immviz.rooms.sandbox import SandboxedSources
from immviz.rooms.sequencer import Sequencer
from immviz.rooms.server import Server, listen
from immviz.rooms.store import RoomStore, Snapshot
from immviz.rooms.sync import RoomSync
from immviz.spec.edits import Edit
from immviz.spec.scene import Spec
from room_driver import hello
from support import write_spec

SPEC = {
    "data": {"url": "memory://table1"},
    "views": [
        {"name": "one", "encoding": {"x": "a", "y": {"field": "b"}}, "frame": {"position": [0, 1, -1]}},
        {"name": "two", "geometry": "bar", "encoding": {"x": "a"}},
    ],
    "filters": [{"field": "a", "range": [0, 9]}],
    "brushes": [{"shape": "box", "view": "one", "min": [0, 0], "max": [1, 1]}],
    "pins": [{"view": "one", "row": 0}],
    "links": [{"from": "one", "to": "two"}],
}
ASSETS = [("table", "memory://table1")]
ME = {"id": "0" * 16, "name": "Ada", "color": "#102030", "can_edit": True}
POSE = {"type": "pose", "head": [0] * 7, "hands": [[1] * 7], "scale": 1, "headset": False, "holds": ["one"]}
WELCOME = {"type": "welcome", "version": 1, "you": ME, "seq": 0, "done": 0, "spec": SPEC, "personal": {}, "assets": []}


def paths_in(value, path=()):
    for step, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, step)
        yield from paths_in(item, (*path, step))


def part_at(value, path):
    return part_at(value[path[0]], path[1:]) if path else value


def with_part(value, path, part):
    if not path:
        return part
    copy = value.copy()
    copy[path[0]] = with_part(value[path[0]], path[1:], part)
    return copy


PATHS = list(paths_in(SPEC))
KEYS = st.sampled_from(sorted({*Spec.model_json_schema()["properties"], *(str(path[-1]) for path in PATHS), "within"}))
ODD = [None, True, 0, -1, 1, 0.5, 2**53, 10**40, 1e308, float("nan"), "", "one", "a", "\x1b[0m", "\ud800", [], {}]
VALUES = st.recursive(
    st.sampled_from(ODD) | st.sampled_from([part_at(SPEC, path) for path in PATHS]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=3,
)


@st.composite
def spoilt(draw, messages):
    """One of the messages, as it is or with one part replaced."""
    message = draw(messages)
    path = draw(st.none() | st.sampled_from([(), *paths_in(message)]))
    return message if path is None else with_part(message, path, draw(VALUES))


@st.composite
def edits(draw):
    path = draw(st.sampled_from([(), *PATHS])) + tuple(draw(st.lists(KEYS | st.integers(0, 2), max_size=1)))
    op = draw(st.sampled_from(["set", "set", "insert", "remove"]))
    return {"op": op, "path": list(path)} | ({} if op == "remove" else {"value": draw(VALUES)})


STEPS = st.lists(edits() | edits().map(lambda edit: edit | {"item": "one"}), min_size=1, max_size=2)
PROPOSALS = STEPS.map(lambda steps: {"type": "edit", "n": 1, "steps": steps})
ORDERED = st.lists(edits(), max_size=2).map(lambda own: {"type": "edited", "seq": 1, "by": None, "n": 0, "edits": own})
OTHERS = [
    WELCOME,
    {"type": "refused", "n": 1, "reason": "no"},
    {"type": "people", "people": [ME], "holders": {"one": ME["id"]}},
]


def snapshot():
    return Snapshot(edit_token="e" * 16, view_token="v" * 16, assets=[], personal={}, spec=SPEC, sound=SPEC)


def client():
    connection = SimpleNamespace(inbox=SimpleQueue(), welcome=Welcome(**WELCOME), sender=lambda: lambda _text: None)
    history, notes = History(SPEC, Spec.model_validate(SPEC)), []
    return connection.inbox, history, RoomSync(history, Replica(connection), ASSETS, notes.append), notes


@given(st.lists(spoilt(PROPOSALS) | PROPOSALS, min_size=1, max_size=4))
def test_a_proposal_is_refused_or_reaches_the_disk_and_a_client_alike(messages):
    state = snapshot()
    sequencer, (inbox, history, sync, notes) = Sequencer(state, ASSETS), client()
    for message in messages:
        try:
            proposal = FROM_CLIENT.validate_json(json.dumps(message))
            text = sequencer.propose("1" * 16, proposal, {"two": "Bob"}).text
        except (ValidationError, InputError):
            assert sequencer.value == state.spec
            continue
        inbox.put(entry := FROM_SERVER.validate_json(text))
        state.apply(entry)
        sync.exchange()
        assert Snapshot.model_validate_json(state.model_dump_json()).spec == sequencer.value
        assert Spec.model_validate(state.spec) == sequencer.spec
        assert shared_part(history.value) == shared_part(sequencer.value) and not notes


@given(st.lists(ORDERED | spoilt(ORDERED | st.sampled_from(OTHERS)), min_size=1, max_size=4), st.integers(0, 3))
def test_a_client_keeps_a_valid_spec_whatever_the_room_sends(messages, own_turn):
    inbox, history, sync, notes = client()
    for turn, message in enumerate(messages):
        with suppress(ValidationError):  # the connection ends on these, with a message
            inbox.put(FROM_SERVER.validate_json(json.dumps(message)))
        if turn == own_turn:
            with suppress(InputError):
                history.edit([Edit(("views", 0, "title"), "Mine"), Edit(("filters", 0, "range", 0), 1)])
        sync.exchange()
        assert Spec.model_validate(history.value) == history.spec
    assert all(note.replace("\n", "").isprintable() for note in notes)


def test_edits_that_can_only_be_taken_back_together_are():
    assets = pack(write_spec({"a": [1, 2], "b": [3, 1]}, encoding={"x": "a"})).assets
    sequencer, checker = Sequencer(snapshot(), ASSETS), CompileChecker(SandboxedSources(assets))
    for path, value in ((["views", 0, "encoding", "y", "field"], "gone"), (["brushes", 0, "view"], "gone")):
        sequencer.propose("1" * 16, protocol.Proposal(n=1, steps=[{"op": "set", "path": path, "value": value}]), {})
    assert checker.fault_of(sequencer.value)
    sequencer.take_back(checker.repairs(sequencer.value, SPEC, [change for _, change in sequencer.changes]), "")
    assert sequencer.value == SPEC


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A server on a thread of this process: a function that connects to it, and its log."""
    os.chdir(tmp_path_factory.mktemp("fuzzed"))
    store, log, ready = RoomStore(Path("state").absolute()), [], threading.Event()
    store.create(SPEC, pack(write_spec({"a": [1, 2], "b": [3, 1]}, encoding={"x": "a"})).assets)
    server, loop = Server(store, listen("127.0.0.1", 0, 0, log.append), None, log.append), asyncio.new_event_loop()
    task = loop.create_task(server.run(ready.set))
    thread = threading.Thread(target=lambda: loop.run_until_complete(asyncio.wait([task])))
    thread.start()
    assert ready.wait(60)
    headers = {"Authorization": f"Bearer {store.state.edit_token}"}
    yield lambda: connect(f"ws://127.0.0.1:{store.state.port}/", additional_headers=headers, proxy=None), log
    loop.call_soon_threadsafe(task.cancel)
    thread.join()
    loop.close()
    store.close()


TEXTS = spoilt(PROPOSALS | st.sampled_from([POSE, json.loads(hello())])).map(json.dumps)
FRAMES = TEXTS | TEXTS.map(str.encode) | st.builds(lambda text, end: text[:end], TEXTS, st.integers(0, 60))


@example(says_hello=True, frame='{"type": "edit", "n": 0, "steps": []}')
@given(says_hello=st.sampled_from([True, True, True, False]), frame=FRAMES | st.sampled_from(["[" * 9999, b"\xff"]))
def test_the_server_answers_or_closes_and_goes_on(served, says_hello, frame):
    open_connection, log = served
    last, answered = (1 << 53) - 1, set()
    with open_connection() as raw:
        try:
            for text in [hello(os.urandom(8).hex())] * says_hello + [frame]:
                raw.send(text)
            raw.send(protocol.Proposal(n=last, steps=[{}]).text)
            while last not in answered:
                if isinstance(text := raw.recv(60), str):
                    answered.add(getattr(FROM_SERVER.validate_json(text), "n", None))
        except ConnectionClosed as closed:
            assert closed.rcvd.code == protocol.REFUSED and closed.rcvd.reason
        else:
            assert getattr(FROM_CLIENT.validate_json(frame), "n", last) in answered
    assert not [line for line in log if "internal error" in line]
