"""Editing together, through a real server on loopback."""

import json
import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from immviz.problems import InputError, MachineError
from immviz.rooms.anchored_edits import shared_part
from immviz.rooms.peer import MESSAGES_PER_SECOND
from immviz.rooms.protocol import MAX_PEOPLE, Pose, Proposal
from immviz.spec.edits import Edit
from room_driver import Client, Host, hello, settle
from support import process, wait_until, write_spec

ENCODING = {"x": "a", "y": "b"}


@pytest.fixture
def host():
    spec = write_spec({"a": [1, 2, 3], "b": [3, 1, 2]}, views=[{"encoding": ENCODING}] * 2, tools=["probe"])
    with Host(spec) as started:
        yield started


def adding(key, item):
    return Edit((key, 999), item, "insert")


def between(low, field="a"):
    return {"field": field, "range": [low, low + 1000]}


def edit_at_random(client, chance):
    value, key = client.value, chance.choice(["filters", "brushes"])
    view, index = chance.randrange(len(value["views"])), chance.randrange(len(value.get(key, ())) or 1)
    box = {"shape": "box", "view": value["views"][view]["name"], "min": [0, 0], "max": [chance.random(), 1]}
    item = between(chance.random()) if key == "filters" else box | {"owner": client.replica.me.id}
    edits = [
        adding(key, item),
        adding(key, item),
        Edit((key, index), item),
        Edit((key, index), op="remove"),
        Edit(("views", view, "title"), str(chance.random())),
        Edit(("views", view, "encoding", "x"), chance.choice("ab")),
        Edit(("views", view, "frame", "position"), [chance.random(), 1, -1]),
        adding("views", {"name": f"v{chance.randrange(9)}", "encoding": ENCODING}),
        Edit(("views", view), op="remove"),
    ]
    with suppress(InputError):
        chance.choice([client.history.undo, client.history.redo, *[lambda: client.apply(chance.choice(edits))] * 8])()


def edit_as_a_process(url, seed):
    client, chance = Client(url, seed), random.Random(seed)
    client.until(lambda: len(client.replica.people) == 3)
    for _ in range(150):
        edit_at_random(client, chance)
        if chance.random() < 0.5:
            client.exchange()
            time.sleep(chance.random() * 0.01)
    settle(client)
    print(flush=True)
    last = int(sys.stdin.readline())
    client.until(lambda: client.replica.seq >= last)
    print(json.dumps(shared_part(client.value)))


def test_processes_that_edit_at_once_end_with_identical_specs(host):
    seed = os.environ.get("IMMVIZ_TEST_SEED", "2")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    pipes["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    editors = [subprocess.Popen([sys.executable, __file__, host.url, f"{seed}-{i}"], **pipes) for i in range(3)]
    try:
        for editor in editors:
            editor.stdout.readline()
        late = Client(host.view_url).replica
        specs = [json.loads(editor.communicate(f"{late.seq}\n", 30)[0]) for editor in editors]
    finally:
        for editor in editors:
            editor.kill()
    assert late.seq > 60
    assert specs == [late.value] * 3
    assert "internal error" not in host.log.read_text()


def test_edits_of_one_list_erase_nothing_and_undo_is_ones_own(host):
    ada, bob = Client(host.url), Client(host.url, "Bob")
    ada.apply(adding("filters", between(1)), Edit(("title",), "Ada's"))
    bob.apply(Edit(("filters",), [between(2)]), Edit(("tools",), op="remove"))
    settle(ada, bob)
    assert sorted(test["range"][0] for test in ada.value["filters"]) == [1, 2]
    assert ada.value["tools"] == ["probe"]
    bob.apply(Edit(("title",), "Bob's"))
    settle(ada, bob)
    ada.history.undo()
    bob.apply(Edit(("filters", bob.value["filters"].index(between(2)), "range", 0), 3))
    settle(ada, bob)
    assert ada.value["filters"] == bob.value["filters"] == [{"field": "a", "range": [3, 1002]}]
    assert ada.value["title"] == "Bob's"
    ada.history.redo()
    settle(ada, bob)
    assert between(1) in bob.value["filters"]


def test_undoing_a_stroke_leaves_a_like_one_of_someone_elses(host):
    def box(client, high):
        return {"shape": "box", "view": "view1", "min": [0, 0], "max": [high, 1], "owner": client.replica.me.id}

    ada, bob = Client(host.url), Client(host.url, "Bob")
    for index, (client, high) in enumerate([(ada, 0.1), (bob, 0.2), (ada, 0.3), (bob, 0.4)]):
        client.apply(Edit(("brushes", index % 2), box(client, high), "set" if index > 1 else "insert"))
        settle(ada, bob)
    for expected in ([box(ada, 0.1), box(bob, 0.4)], [box(bob, 0.4)]):
        ada.history.undo()
        settle(ada, bob)
        assert ada.value["brushes"] == bob.value["brushes"] == expected


def test_a_held_view_is_its_holders_until_they_go(host):
    ada, bob = Client(host.url), Client(host.url, "Bob")
    ada.replica.move(Pose(head=[0.0] * 7, holds=["view1"]))
    ada.apply(Edit(("views", 0, "frame", "position"), [0, 1, -1]))
    settle(ada, bob)
    bob.replica.move(Pose(head=[0.0] * 7, holds=["view1"]))
    bob.apply(move := Edit(("views", 0, "frame", "position"), [5, 5, 5]))
    settle(ada, bob)
    assert 'Ada is holding "view1"' in bob.notes[-1]
    assert bob.value["views"][0]["frame"]["position"] == [0, 1, -1]
    ada.replica.connection.close()
    bob.until(lambda: bob.replica.holders == {"view1": bob.replica.me.id})
    bob.apply(move)
    settle(bob)
    assert bob.value["views"][0]["frame"]["position"] == [5, 5, 5]


def test_only_the_edit_that_fails_against_the_data_is_taken_back(host):
    ada, bob = Client(host.url), Client(host.url, "Bob")
    for edit in (Edit(("title",), "Kept"), Edit(("views", 0, "encoding", "x"), "nope"), adding("filters", between(1))):
        ada.apply(edit)
        ada.exchange()
    bob.until(lambda: bob.notes)
    assert 'no column "nope"' in bob.notes[0]
    assert (bob.value["title"], bob.value["filters"]) == ("Kept", [between(1)])
    assert bob.value["views"][0]["encoding"] == ENCODING


def test_killing_the_server_loses_no_acknowledged_edit_and_repeats_none(host):
    ada, url = Client(host.url), host.url
    for low in range(60):
        ada.apply(adding("filters", between(low)))
        ada.exchange()
        if low == 30:
            settle(ada)
    host.kill()
    ada.until(lambda: not ada.replica.is_connected)
    acknowledged = ada.replica.confirmed["filters"]
    ada.apply(adding("filters", between(60)))
    with next(Path(".state").rglob("journal.jsonl")).open("a") as journal:
        journal.write('{"type":"edited","se')
    host.start()
    assert host.url == url
    late = Client(url, "Late")  # Ada has not been let send anything again yet
    assert len(acknowledged) > 30
    assert late.value["filters"][: len(acknowledged)] == acknowledged
    settle(ada, late)
    assert late.value["filters"] == ada.value["filters"] == [between(low) for low in range(61)]
    again = process("serve", "spec.json")
    assert (again.returncode, "served already" in again.stderr) == (3, True)


def test_a_proposal_that_is_sent_twice_is_made_once(host):
    proposal = Proposal(n=1, steps=[{"op": "insert", "path": ["filters", 0], "value": between(1)}])
    ada = Client(host.url)
    with host.raw() as raw:
        for text in (hello(), proposal.text, proposal.text, Proposal(n=2, steps=[]).text):
            raw.send(text)
        ada.until(lambda: ada.replica.seq >= 2)
    assert ada.value["filters"] == [between(1)]


def test_a_client_that_stops_reading_or_floods_holds_up_nobody(host):
    ada, started = Client(host.url), time.perf_counter()
    with host.raw(max_queue=1, max_size=None, close_timeout=0.1) as stuck:
        stuck.send(hello())
        for number in range(2000):
            stuck.send(Pose(head=[float(number)] * 7).text)
        for letter in "abcdefgh":  # more than the sockets hold
            ada.apply(Edit(("description",), letter * 900_000))
            settle(ada)
        wait_until(lambda: ada.replica.connection.poses)
        read = next(iter(ada.replica.connection.poses.values())).head[0]
        assert read <= MESSAGES_PER_SECOND * (time.perf_counter() - started + 1)
        stuck.socket.close()


if __name__ == "__main__":
    edit_as_a_process(*sys.argv[1:])


def test_a_spec_grows_only_to_its_limit_and_survives_the_folding_of_its_journal(host):
    ada = Client(host.url)
    for index in range(10):
        ada.apply(adding("filters", {"field": "a", "noneOf": [index + 1 / 3] * 46_000}))
        settle(ada)
    assert len(ada.value["filters"]) == 9 and len(ada.notes) == 1
    assert next(Path(".state").rglob("journal.jsonl")).stat().st_size < 5 << 20
    host.restart()
    assert Client(host.url, "Late").value["filters"] == ada.value["filters"]


def test_a_full_room_says_so(host):
    with ExitStack() as guests:
        for index in range(MAX_PEOPLE):
            (raw := guests.enter_context(host.raw(max_queue=None))).send(hello(f"{index:016}"))
            raw.recv()
        with pytest.raises((InputError, MachineError), match="room is full"):
            Client(host.url)
