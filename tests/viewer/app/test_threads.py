"""What two threads share gives the same answers as it does to one."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import immviz
from immviz.api.scene import session_of
from immviz.data import progress
from immviz.data.feed import Stdin
from immviz.threads import shared_cache
from support import bare, open_app, wait_until, write_spec


@pytest.fixture(autouse=True)
def quick_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def test_a_shared_cache_works_each_result_out_once_and_holds_up_no_other():
    started, may_end = [], threading.Event()

    @shared_cache
    def work(name):
        started.append(name)
        return name == "quick" or (may_end.wait(), object())

    with ThreadPoolExecutor(3) as pool:
        results = [pool.submit(work, "slow") for _ in range(3)]
        wait_until(lambda: started)
        assert work("quick")
        may_end.set()
    assert started == ["slow", "quick"] and len({result.result() for result in results}) == 1


def test_a_task_that_outlasts_the_reported_one_does_not_silence_later_ones(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0.01)
    first, second = progress.progress("First"), progress.progress("Second")
    first.__enter__()
    detail = second.__enter__()
    first.__exit__(None, None, None)
    detail("late")
    second.__exit__(None, None, None)
    with progress.progress("Third"):
        wait_until(lambda: "Third" in capsys.readouterr().err)


def test_nobody_waits_for_a_stdin_that_cant_be_read(monkeypatch):
    with Path("write-only").open("w") as file:
        monkeypatch.setattr(sys, "stdin", file)
        with pytest.raises(immviz.InputError, match="stdin can't be read"):
            Stdin().wait(for_end=True)


def test_a_session_takes_calls_from_other_threads_between_frames():
    def use(number):
        for step in range(15):
            session.move(f"v{number}", position=(number, step, 0))
            assert session.selection()["a"].to_list() == [0.75]
            assert isinstance(session.scene, immviz.Scene)

    views = [{"name": f"v{number}", "encoding": {"x": bare("a"), "y": bare("a")}} for number in range(2)]
    app = open_app(write_spec({"a": [0.25, 0.75]}, views=views, brushes=[{"shape": "rows", "rows": [1]}]))
    session = session_of(app)
    with ThreadPoolExecutor(2) as pool:
        with app.guard.recovering():  # as a host's frame
            users = [pool.submit(use, number) for number in range(2)]
            app.sync()
            assert not any(user.done() for user in users) and not app.document.history.can_undo
        wait_until(lambda: (app.guard.run(app.sync), all(user.done() for user in users))[1])
    assert [user.result() for user in users] == [None, None]
    assert [view["frame"]["position"] for view in session.scene.to_dict()["views"]] == [[0, 14, 0], [1, 14, 0]]
