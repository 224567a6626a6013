"""A kept room whose files are damaged or missing."""

import json
from contextlib import closing
from pathlib import Path

import pytest

from immviz.problems import InputError, MachineError
from immviz.rooms.package import pack
from immviz.rooms.protocol import Ordered
from immviz.rooms.resuming import resume
from immviz.rooms.sandbox import SandboxedSources
from immviz.rooms.store import RoomStore
from support import cli, write_spec

STATE = Path("state")
TABLE = {"a": [1, 2, 3], "b": [3, 1, 2]}
DAMAGE = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "zeroed": lambda path: path.write_bytes(path.read_bytes()[:-40] + bytes(20) + path.read_bytes()[-20:]),
}


def spec_of(table):
    return write_spec(table, encoding=dict(zip("xy", table, strict=True)))


def title_edit(seq, title):
    return Ordered(seq=seq, by="0" * 16, n=seq, edits=[{"op": "set", "path": ["title"], "value": title}])


@pytest.fixture
def kept():
    """A room with one edit in its snapshot, and three more in its journal."""
    package = pack(spec_of(TABLE))
    with closing(RoomStore(STATE)) as store:
        store.create(package.value, package.assets)
        store.state.apply(title_edit(1, "T1"))
        store.compact()
        for entry in (title_edit(seq, f"T{seq}") for seq in (2, 3, 4)):
            store.append([entry.text])
            store.state.apply(entry)
    return store


def resumed():
    with closing(RoomStore(STATE)) as store:
        assert store.exists
        resume(store, Path("spec.json"), (warnings := []).append)
        store.compact()
    return store, " ".join(warnings)


def files():
    return {path.name: path.read_bytes() for path in STATE.iterdir()}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("name", ["room.json", "room.copy.json", "assets.bin"])
def test_one_damaged_file_loses_nothing(kept, name, damage):
    DAMAGE[damage](STATE / name)
    damaged = files().get(name)
    store, warning = resumed()
    assert (store.state, store.assets) == (kept.state, kept.assets)
    if name != "room.copy.json":
        assert warning.startswith(str(STATE / name))
        assert files().get(f"{name}.damaged") == damaged
    assert resumed()[1] == ""


@pytest.mark.parametrize(
    ("key", "value"), [("port", 70000), ("seq", -1), ("edit_token", ""), ("spec", {"views": 3}), ("personal", {"x": 1})]
)
def test_a_snapshot_with_a_wrong_value_gives_way_to_its_copy(kept, key, value):
    (STATE / "room.json").write_text(json.dumps(json.loads((STATE / "room.json").read_text()) | {key: value}))
    assert resumed()[0].state == kept.state


@pytest.mark.parametrize("line", ["\0\0\0", title_edit(7, "Gap").text, title_edit(2, "Again").text])
def test_a_journal_is_followed_up_to_its_damage_and_kept(kept, line):
    lines = (STATE / "journal.jsonl").read_text().splitlines()
    (STATE / "journal.jsonl").write_text(text := f"{lines[0]}\n{line}\n{lines[2]}\n")
    store, warning = resumed()
    assert (store.state.spec["title"], store.state.seq) == ("T2", 2)
    assert "line 2, so the room resumes without its last 2 edits" in warning
    assert (STATE / "journal.jsonl.damaged").read_text() == text


def test_a_journal_that_spoils_the_spec_or_is_missing_is_reported(kept):
    kept.append([title_edit(5, [1]).text])
    store, warning = resumed()
    assert store.state == kept.state and "line 4" in warning
    (STATE / "journal.jsonl").unlink()
    assert "journal.jsonl is missing" in resumed()[1]


def test_data_that_has_changed_keeps_the_edits_and_gets_new_invitations(kept):
    DAMAGE["cut"](STATE / "assets.bin")
    spec_of({"a": [7], "b": [8]})
    store, warning = resumed()
    assert store.state.spec == kept.state.spec
    assert store.state.edit_token != kept.state.edit_token and "invitations are new" in warning
    assert SandboxedSources(store.assets).in_memory["memory://table1"].rows() == [(7, 8)]


@pytest.mark.parametrize(
    ("names", "then", "message"),
    [
        (["assets.bin"], lambda: Path("table.parquet").unlink(), "assets.bin is cut short, with"),
        (["assets.bin", "room.json"], lambda: spec_of({"c": [1], "d": [1]}), "no longer fits the room"),
        (["room.json", "room.copy.json"], lambda: None, "room.json is cut short or damaged"),
        ([], lambda: [path.unlink() for path in STATE.glob("room*")], "room.json is missing"),
        ([], lambda: (STATE / "room.json").write_text('{"version": 2}'), "later immviz"),
    ],
)
def test_what_cannot_be_mended_is_explained_and_left_as_it_is(kept, names, then, message):
    for name in names:
        DAMAGE["cut"](STATE / name)
    then()
    before = files()
    result = cli("serve", "spec.json", "--state", STATE)
    assert result.exit_code == 1 and message in result.stderr and "--fresh" in result.stderr
    assert files() == before


def test_a_file_that_cannot_be_opened_is_not_taken_for_damage(kept):
    (STATE / "assets.bin").unlink()
    (STATE / "assets.bin").mkdir()
    with pytest.raises(MachineError, match=r"assets\.bin can't be read"):
        resumed()


def test_a_room_without_a_digest_has_its_tables_checked(kept):
    kept.state.assets_digest = ""
    kept.compact()
    (STATE / "assets.bin").write_bytes(garbage := b"\xff" * (STATE / "assets.bin").stat().st_size)
    assert resumed()[0].assets == kept.assets
    with pytest.raises(InputError, match="tables is damaged"):
        SandboxedSources({("table", "memory://table1"): garbage})
