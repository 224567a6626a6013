"""Wrote this folder's recorded files, with immviz 0.1.0. It uses that release's private modules, and runs on no other."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from immviz.rooms.protocol import Hello, Pose, Proposal
from immviz.rooms.steps import step_to_json, steps_between
from immviz.spec.edits import Edit, edited
from immviz.state.wire import edit_from_json

import immviz
from immviz import viewer

HERE = Path(__file__).parent.resolve()
sys.path[:0] = [str(HERE.parent), str(HERE / "saved")]

import script
from releases import command_line, connect, public_names, serving

COMMANDS = [
    "marks points.yaml",
    "marks bars.yaml",
    "marks lines.yaml",
    "marks chart.vl.json",
    "marks points.yaml --view facets",
    "marks ../saved/saved.yaml",
    "marks ../saved/spec.arranged.json",
    "marks ../saved/from_python.yaml",
    "validate --format json wrong.yaml",
    "validate --format github wrong.yaml",
    "validate wrong.yaml",
    "describe --json ../specs/table.csv",
    "describe --json --format header=false ../specs/edges.csv",
    "convert chart.vl.json",
    "suggest ../specs/table.csv --target g",
    "bench --json --frames 1 --size 32x32 points.yaml",
]
WORK = [
    [Edit(("title",), "Größe")],
    [Edit(("views", 0, "encoding", "x", "scale"), {"type": "log"}), Edit(("views", 0, "geometry", "glyph"), "cube")],
    [Edit(("views", 1, "encoding", "y"), "a")],
    [Edit(("filters", 0), {"field": "b", "range": [2, None]}, "insert")],
    [Edit(("brushes", 0), {"view": "cloud", "shape": "box", "min": [0.5, 0], "max": [1, 1]}, "insert")],
    [Edit(("pins", 0), {"view": "cloud", "row": 2}, "insert"), Edit(("pins", 1), {"row": 0}, "insert")],
    [Edit(("pins", 0), op="remove")],
    [Edit(("tools",), [{"type": "brush", "shape": "lasso"}, "probe"])],
    [Edit(("camera",), {"position": [1, 2, 3], "target": [0, 1, -1]})],
]


def write(name, value):
    (HERE / name).write_text(json.dumps(value, indent=1) + "\n")


def write_lines(name, values):
    (HERE / name).write_text("".join(json.dumps(value) + "\n" for value in values))


def run(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def work_in(live, gestures, moves=False, **options):
    show = viewer.show(live, **options)
    show.is_still = True
    for edits in gestures:
        assert show.workspace.apply(edits)
        show.sync()
    for x in (0.1, 0.2, 0.3) if moves else ():
        pose = show.workspace.poses[1].copy()
        pose[0, 3] = x
        show.workspace.place(1, pose)
        show.sync()
    show.workspace.commit()
    return show


def copy_record(record, name):
    """With a placeholder for the path of its spec, which a test fills in."""
    (HERE / "saved" / name).write_text(json.dumps(json.loads(record.read_text()) | {"spec": "PATH"}))


def saved_files():
    os.chdir(shutil.copytree(HERE, Path(tempfile.mkdtemp(), "release")) / "saved")
    state = Path(os.environ.setdefault("IMMVIZ_STATE_DIR", tempfile.mkdtemp()))
    shutil.copy("../specs/table.csv", ".")
    shutil.copy("../scenes/chart.vl.json", ".")

    def keep_record(show, name):
        """Copies the record as a crash would leave it, and again after a clean exit."""
        if writer := show.keeper._recovery._writer:
            writer.join()
        (record,) = state.rglob("*.json")
        copy_record(record, f"{name}.crashed.json")
        show.close()
        if name == "spec":
            copy_record(record, f"{name}.ended.json")
        record.unlink()

    show = work_in(viewer.live_scene(Path("spec.yaml")), WORK, True, record=Path("recording.jsonl"))
    write("saved/expected.json", show.workspace.value)
    keep_record(show, "spec")
    for name in ("recording.jsonl", "spec.arranged.json"):
        shutil.copy(name, HERE / "saved")
    few = [WORK[0], WORK[3]]
    keep_record(work_in(viewer.live_scene(Path("table.csv")), few), "table")
    keep_record(work_in(viewer.live_scene(Path("chart.vl.json")), few), "chart")
    keep_record(work_in(script.scene._live(is_live=True), WORK[:5], is_scripted=True), "script")
    show = work_in(viewer.live_scene(Path("spec.yaml")), WORK, True)
    assert show.keeper.save()
    show.close()
    shutil.copy("spec.yaml", HERE / "saved/saved.yaml")
    script.scene.brush("range", field="a", range=[2, None]).save(HERE / "saved/from_python.yaml")


def room():
    """Ada edits, Bob watches, and Eve is refused. Everything that is sent or received is written down."""
    os.chdir(HERE / "room")
    state, log, sockets, specs, counts = Path(tempfile.mkdtemp()), [], {}, {}, {}

    def send(who, message):
        sockets[who].send(message.text)
        log.append({"who": who, "sends": message.text})

    def hear(who, kind):
        while (message := json.loads(text := sockets[who].recv(30)))["type"] != kind or message.get("poses") == {}:
            assert message["type"] == "poses", text
        log.append({"who": who, "receives": text})
        if kind == "welcome":
            specs[who] = message["spec"]
        if kind == "edited":
            specs[who] = edited(specs[who], map(edit_from_json, message["edits"]))
        return message

    def all_hear(kind):
        for who in sockets:
            hear(who, kind)

    def join(who, url, **more):
        sockets[who] = connections.enter_context(connect(url))
        send(who, Hello(version=1, key=who * 6, name=who, **more))
        assets = hear(who, "welcome")["assets"]
        if not more.get("has_assets"):
            for _ in assets:
                sockets[who].recv(30)
        all_hear("people")

    def propose(who, *edits, answer="edited", start=None):
        counts[who], start = counts.get(who, 0) + 1, start or specs[who]
        steps = [step_to_json(step) for step in steps_between(start, edited(start, edits))]
        send(who, Proposal(n=counts[who], steps=steps))
        for listener in sockets if answer == "edited" else [who]:
            hear(listener, answer)

    with serving("spec.yaml", "--state", state) as urls, ExitStack() as connections:
        join("Ada", urls["edit"])
        join("Bob", urls["edit"])
        join("Eve", urls["view"], color="#46d07a", has_assets=True)
        propose("Ada", *WORK[0])
        propose("Ada", *WORK[1])
        before = specs["Bob"]
        propose("Ada", *WORK[3])
        propose("Bob", Edit(("filters", 0, "range"), [1, 11]), start=before)  # his index is out of date
        propose("Ada", Edit(("brushes", 0), WORK[4][0].value | {"owner": "0" * 16, "color": "#ff4f87"}, "insert"))
        propose("Ada", *WORK[5])
        propose("Bob", *WORK[6])
        propose("Eve", Edit(("title",), "Mine"), answer="refused")
        propose("Bob", Edit(("theme",), "plaid"), answer="refused")
        place = [0.5, 1.6, 1.0, -10.0, 20.0, 0.0, 1.5]
        send("Ada", Pose(head=place, hands=[place, place], scale=2.0, headset=True, holds=["map"]))
        all_hear("people")
        all_hear("poses")
        propose("Bob", Edit(("views", 1, "frame", "position"), [0, 0, 0]), answer="refused")
        propose("Bob", Edit(("views", 0, "encoding", "y"), "absent"))
        all_hear("edited")  # the server takes it back
        propose("Ada", Edit(("description",), "The end"))
        shutil.copytree(state, HERE / "room/state", ignore=shutil.ignore_patterns("lock"), dirs_exist_ok=True)
    write_lines("room/messages.jsonl", log)
    write("room/expected.json", specs["Ada"])


def outputs():
    os.chdir(HERE / "plugin")
    Path("geometries.csv").write_text(run("draw.py", "marks", "geometries.yaml", check=True).stdout)
    os.chdir(HERE / "scenes")
    results = {command: run("-m", "immviz", *command.split()) for command in COMMANDS}
    write("outputs.json", {key: {"status": each.returncode, "stdout": each.stdout} for key, each in results.items()})
    write_lines("command_line.jsonl", command_line())
    (HERE / "public_names.txt").write_text("".join(f"{line}\n" for line in public_names()))


assert immviz.__version__ == HERE.name
saved_files()
room()
outputs()
