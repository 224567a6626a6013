"""Undo, redo and dropping a step, against a model that replays every remaining edit from the start."""

import random
from copy import deepcopy

import pytest

from immviz.editing.authoring import add_view
from immviz.editing.history import History, without_viewpoint
from immviz.problems import InputError
from immviz.spec.edits import Edit, edited
from immviz.spec.scene import Spec

VIEW = {"encoding": {"x": "a", "y": "b"}}
START = {"data": "table.csv", "views": [{"name": name} | VIEW for name in ("left", "right")], "pins": [{"row": 0}]}


def history_of(value, notify=print):
    return History(value, Spec.model_validate(value), notify)


def apply(history, *edits):
    history.edit(edits)
    history.commit()
    return history.steps[-1]


def random_action(chance, serial, person="mine"):
    """A function from a spec to edits. It finds its view by name, and writes what no other action writes."""
    name, text = chance.choice(["left", "right"]), f"{person}{serial}"
    path, new = chance.choice(
        [
            (("title",), text),
            (("encoding", "x"), text),
            (("encoding", "color"), text),
            (("encoding", "y", "title"), text),
            (("frame", "position"), [serial, 1, 0]),
        ]
    )

    def in_view(value):
        return [Edit(("views", [view["name"] for view in value["views"]].index(name), *path), new)]

    appending = [
        lambda value: [Edit(("pins", 999), {"row": serial + 1}, "insert")],
        lambda value: [Edit(("views", 0), {"name": text} | VIEW, "insert")],
    ]
    return chance.choice([in_view, in_view, in_view, lambda value: [Edit(("description",), text)], *appending])


def replayed(steps):
    value = START
    for action in (action for step in steps for action in step):
        value = edited(value, action(value))
    return value


def meaning(value):
    return Spec.model_validate(without_viewpoint(value)).model_dump()


@pytest.mark.parametrize("seed", range(40))
def test_any_use_matches_replaying_the_steps_that_remain(seed):
    chance, history, heard = random.Random(seed), history_of(START), [START]
    history.listeners.append(lambda edits, _ends_gesture: heard.append(edited(heard.pop(), edits)))
    done, gesture, undone, camera, start = [], [], [], None, deepcopy(START)
    for serial in range(60):
        move = chance.choice(["edit"] * 6 + ["commit"] * 3 + ["undo", "redo", "cancel", "drop", "look"])
        if move in ("commit", "undo", "redo") and gesture:
            done, gesture, undone = [*done, gesture], [], []
        if move == "edit":
            gesture.append(random_action(chance, serial))
            history.edit(gesture[-1](history.value))
        elif move == "look":
            history.edit([Edit(("camera",), camera := {"fov": 10 + serial})])
        elif move == "drop":
            if history.steps and not undone:
                history.drop(history.steps[index := chance.randrange(len(history.steps))])
                done, gesture = done[:index] + done[index + 1 :], gesture if index < len(done) else []
        else:
            getattr(history, move)()
            if move == "cancel":
                gesture = []
            elif move == "undo" and done:
                undone.append(done.pop())
            elif move == "redo" and undone:
                done.append(undone.pop())
        steps = [step for step in (*done, gesture) if step]
        assert meaning(history.value) == meaning(replayed(steps))
        assert [meaning(step.after) for step in history.steps[-2:]] == [
            meaning(replayed(steps[: end + 1])) for end in range(len(steps))[-2:]
        ]
        assert (len(history.steps), history.can_redo) == (len(steps), bool(undone))
        assert (heard, history.value.get("camera")) == ([history.value], camera)
        assert history.spec.model_dump() == Spec.model_validate(history.value).model_dump()
    assert start == START


@pytest.mark.parametrize("seed", range(20))
def test_undoing_and_dropping_spare_what_other_people_did(seed):
    chance, history, log = random.Random(seed), history_of(START), []
    for serial in range(30):
        if chance.random() < 0.4:
            edits = [Edit(("filters", 999), {"field": f"theirs{serial}", "search": "z"}, "insert")]
            edits += [Edit(("views", 999), {"name": f"theirs{serial}", "encoding": {"z": "c"}}, "insert")]
            history.receive(edits)
            log.append((None, lambda _value, edits=edits: edits))
        else:
            history.edit((action := random_action(chance, serial))(history.value))
            log.append((history.steps[-1], action))
        if chance.random() < 0.4:
            history.commit()
    while history.steps:
        if chance.random() < 0.5:
            history.drop(step := chance.choice(history.steps))
        else:
            step = history.steps[-1]
            history.undo()
        log = [(owner, action) for owner, action in log if owner is not step]
        assert meaning(history.value) == meaning(replayed([[action for _, action in log]]))


def test_dropping_a_second_view_keeps_later_edits_of_the_first():
    history = history_of(start := {"data": "table.csv", "title": "Cars"} | VIEW)
    bad = apply(history, *add_view(start, {"encoding": {"x": "nope"}}, "scatter"))
    apply(history, Edit(("views", 0, "encoding", "color"), "c"))
    history.edit([Edit(("views", 0, "frame", "position"), [0, 1, 0])])
    history.drop(bad)
    history.drop(bad)
    history.edit([Edit(("views", 0, "frame", "position"), [0, 2, 0])])
    coloured = {"title": "Cars", "encoding": VIEW["encoding"] | {"color": "c"}}
    assert history.value["views"] == [coloured | {"frame": {"position": [0, 2, 0]}}]
    history.undo()
    assert history.value["views"] == [coloured]
    history.undo()
    assert history.value == start and not history.can_undo


def test_a_step_that_builds_on_a_dropped_one_takes_it_over():
    history = history_of(START)
    bad = apply(history, Edit(("views", 0, "encoding", "color"), "nope"))
    later = apply(history, Edit(("views", 0, "encoding", "color", "title"), "Hue"))
    history.drop(bad)
    assert history.steps == [later] and later.before == START
    assert history.value["views"][0]["encoding"]["color"] == {"field": "nope", "title": "Hue"}


def test_a_step_that_someone_has_overwritten_stays_and_says_so():
    history = history_of(START, (notes := []).append)
    apply(history, Edit(("title",), "Mine"))
    history.receive([Edit(("title",), "Theirs")])
    history.undo()
    assert history.value["title"] == "Theirs" and "changed since" in notes[0] and not history.can_redo


def test_a_drag_is_one_change_and_a_refused_edit_is_none():
    history = history_of(START)
    for x in range(100):
        history.edit([Edit(("views", 0, "frame", "position"), [x, 1, 0])])
        history.edit([Edit(("stage", "turn"), x)])
    with pytest.raises(InputError, match="pink"):
        history.edit([Edit(("title",), "Lost"), Edit(("theme",), "pink")])
    assert [len(step.changes) for step in history.steps] == [1] and "title" not in history.value
    history.cancel()
    assert history.value == START | {"stage": {"turn": 99}}
