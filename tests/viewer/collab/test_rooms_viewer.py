"""Shared rooms in the viewer: each person's brushes and undo, holding a view, following, and avatars."""

import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

import support
from immviz.plan.pose import angles, compose
from immviz.rooms.invitation import read_invitation
from immviz.rooms.protocol import Pose
from immviz.spec.edits import Edit
from immviz_viewer.hosts.joining import Guest
from immviz_viewer.hosts.offscreen import capture
from immviz_viewer.input.orbit import starting_camera
from immviz_viewer.tools.core.selection import clear_selection
from monado import Monado
from room_driver import Client, Host
from support import Person, bare, wait_until, write_spec

PINK, BLUE = (0xFF, 0x4F, 0x87), (0x2E, 0xC4, 0xF1)
CAMERA = {"position": [0, 1.5, 3], "target": [0, 1.5, 0], "fov": 40}


def three_points():
    encoding = {"x": bare("x"), "y": bare("y"), "size": {"value": 0.05}, "color": {"value": "#888888"}}
    table, frame = {"x": [0.2, 0.5, 0.8], "y": [0.5] * 3}, {"position": [0, 1.5, -1]}
    return write_spec(
        table, encoding=encoding, frame=frame, camera=CAMERA, selection={"color": "#00ff00"}, tools=["brush"]
    )


@pytest.fixture
def people(monkeypatch):
    with Host(three_points(), "--state", "state") as host:
        monkeypatch.setattr(support, "open_app", lambda name: Guest(read_invitation(host.url), name).make_app(True))
        ada, bob = Person("Ada"), Person("Bob")
        yield ada, bob, host
        ada.app.close()
        bob.app.close()


def until(condition, *people):
    wait_until(lambda: ([person.step() for person in people], condition())[1])


def brush(person, low, high, **options):
    person.drag((low, 1.4, -1), (high - 0.01, 1.6, -1), (high, 1.6, -1), **options)


def colors_seen(person):
    camera, size = starting_camera(person.live.scene.plan, (400, 300)), (400, 300)
    pixels = capture(person.app.renderer, camera.head(size), camera.eye(size), size, 1)
    return [seen if (seen := tuple(pixels[150, x, :3])) in (PINK, BLUE) else None for x in (169, 200, 231)]


def test_each_person_brushes_and_undoes_their_own(people):
    ada, bob, _ = people
    files = set(Path().rglob("*"))
    brush(ada, -0.4, -0.2)
    brush(bob, 0.2, 0.4)
    until(lambda: ada.selected == bob.selected == [1, 0, 1], ada, bob)
    assert colors_seen(ada) == colors_seen(bob) == [PINK, None, BLUE]
    brush(ada, -0.1, 0.1)
    brush(ada, 0.2, 0.4, modifier="subtract")
    until(lambda: len(bob.document.spec.brushes) == 3 and ada.selected == bob.selected == [0, 1, 1], ada, bob)
    assert colors_seen(bob) == [None, PINK, BLUE]
    ada.document.undo()
    ada.document.undo()
    until(lambda: ada.selected == bob.selected == [1, 0, 1], ada, bob)
    bob.document.apply(clear_selection(bob.document.value, bob.document.owner))
    until(lambda: ada.selected == bob.selected == [1, 0, 0], ada, bob)
    assert colors_seen(bob) == [PINK, None, None]
    assert set(Path().rglob("*")) == files
    assert support.cli("validate", bob.document.saver.write()).exit_code == 0


def test_an_edit_that_does_not_compile_never_leaves_its_author(people, capsys):
    ada, bob, _ = people
    ada.document.apply([Edit(("views", 0, "encoding", "x"), "nope")])
    until(lambda: "nope" in capsys.readouterr().err, ada, bob)
    ada.document.apply([Edit(("views", 0, "title"), "Fine")])
    until(lambda: bob.live.scene.spec.views[0].title == "Fine", ada, bob)
    assert bob.app.room.replica.seq == 1


def test_a_grabbed_view_moves_for_all_and_cannot_be_taken(people, capsys):
    ada, bob, _ = people
    for person in (ada, bob):
        person.live.set_headset_user(compose((0, 1.6, 0)), [person.right])
    ada.hold(ada.right, (0, 1.5, -1), squeeze=True)
    ada.hold(ada.right, (0.2, 1.5, -1))
    until(lambda: bob.app.room.replica.holders and bob.live.layout.poses[0][0, 3] > 0.19, ada, bob)
    bob.hold(bob.right, (0.2, 1.5, -1), squeeze=True)
    assert not bob.app.toolbox.grab.holds
    assert "Ada is holding" in capsys.readouterr().err


def test_following_moves_a_camera_and_jumps_a_stage(people, monkeypatch):
    ada, bob, host = people
    presenter, head = Client(host.url, "Eve").replica, compose((0.3, 1.7, 0.2), (-20, 10, 5))
    bob.live.set_headset_user(head, [])
    presenter.move(Pose(head=[2.0, 1.6, 1.0, -30.0, 90.0, 0.0, 1.0], headset=True))
    until(lambda: all(presenter.me.id in each.app.room.replica.people for each in (ada, bob)), ada, bob)
    for person in (ada, bob):
        person.app.room.follow(presenter.me.id)
    until(lambda: ada.document.spec.camera.position == [2, 1.6, 1] and bob.live.layout.stage[0, 3], ada, bob)
    stage = bob.live.layout.stage
    assert angles(stage) == pytest.approx([0, 80, 0], abs=3)
    assert angles(stage)[::2] == pytest.approx([0, 0], abs=1e-6)
    assert (stage @ head)[:3, 3] == pytest.approx([2, 1.7, 0.4])
    presenter.move(Pose(head=[2.2, 1.6, 1.0, 0.0, 100.0, 0.0, 1.0], headset=True))
    until(lambda: ada.document.spec.camera.position == [2.2, 1.6, 1], ada, bob)
    until(lambda: bob.app.room.replica.connection.poses[presenter.me.id].head[0] == 2.2, bob)
    clock = time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3)  # past the least time between two jumps
    bob.step(3)
    assert bob.live.layout.stage is stage
    ada.document.set_camera(CAMERA)
    until(lambda: ada.app.room.leader is None, ada)


def test_a_desktop_sees_a_headsets_avatar_where_it_is(display):
    size, head, hand = (800, 600), (-0.8, 1.7, 0.5), (0.9, 1.1, 0.4)

    def is_drawn_round(place, radius):
        """Returns whether the avatar's colour is centred there."""
        screen = ImageGrab.grab((0, 0, *size), xdisplay=display)
        screen.save("desktop.png")
        per_metre = size[1] / 2 / np.tan(np.radians(20)) / (3 - place[2])
        expected = np.array([size[1] / 2 - (place[1] - 1.5) * per_metre, size[0] / 2 + place[0] * per_metre])
        found = np.argwhere(np.abs(np.asarray(screen).astype(int) - BLUE).max(axis=2) < 25)
        near = found[np.linalg.norm(found - expected, axis=1) < radius * per_metre]
        return len(near) > 20 and np.abs((near.min(axis=0) + near.max(axis=0)) / 2 - expected).max() < 0.04 * per_metre

    with Monado() as monado, Host(three_points(), inside=monado.inside) as host:
        monado.start("view", "--join", host.url, "--name", "Desk", "--size", "800x600", DISPLAY=display)
        wait_until(lambda: "Desk joined" in host.log.read_text())
        monado.head(head)
        monado.controller("right", active=True, position=hand)
        headset = monado.start("xr", "--join", host.url, "--name", "Ada", "--window", "none", "--resolution-scale", 0.1)
        headset.await_message("Showing on")
        wait_until(lambda: is_drawn_round(head, 0.14) and is_drawn_round(hand, 0.06))
        monado.head(moved := (0.6, 1.9, 0.0))
        wait_until(lambda: is_drawn_round(moved, 0.14) and not is_drawn_round(head, 0.14))
