"""A room on disk: a snapshot, a journal of the edits since, and the assets."""

import hashlib
import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from immviz.editing.wire import edit_from_json
from immviz.problems import InputError, MachineError, cause_of, refuse
from immviz.rooms.anchored_edits import personal_part, shared_part
from immviz.rooms.protocol import Asset, Ordered
from immviz.rooms.sandbox import Assets
from immviz.spec.edits import SpecDict, edited
from immviz.spec.location import Location, Url
from immviz.storage import locks
from immviz.storage.atomic import replacing
from immviz.storage.recovery import state_folder

_JOURNAL_BYTES = 4 << 20
_REMEMBERED_CLIENTS = 10_000


class Snapshot(BaseModel):
    """The contents of room.json."""

    version: Literal[1] = 1
    edit_token: str
    view_token: str
    port: int = 0
    assets: list[Asset]
    personal: dict[str, Any]
    seq: int = 0
    spec: dict[str, Any]
    sound: dict[str, Any]
    """The last spec that was seen to compile."""
    done: dict[str, int] = {}
    """The last proposal of each client that `spec` includes."""

    def apply(self, entry: Ordered) -> None:
        self.spec, self.seq = edited(self.spec, map(edit_from_json, entry.edits)), entry.seq
        if entry.by:
            self.done.pop(entry.by, None)
            self.done[entry.by] = entry.n
            if len(self.done) > _REMEMBERED_CLIENTS:
                del self.done[next(iter(self.done))]


def folder_for(spec: Location) -> Path:
    # A URL is only hashed, in the form that finds the rooms which earlier versions kept.
    whole = (Path(spec.text) if isinstance(spec, Url) else spec).resolve()
    return state_folder() / "rooms" / hashlib.sha256(os.fsencode(whole)).hexdigest()[:16]


class RoomStore:
    """A room's files. `state` has only what has been written to them."""

    state: Snapshot
    assets: Assets

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._snapshot, self._journal, self._assets = (folder / n for n in ("room.json", "journal.jsonl", "assets.bin"))
        self._journal_bytes = 0
        try:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            self._lock = locks.hold(folder / "lock")
        except BlockingIOError:
            raise MachineError(f"the room in {folder} is being served already. Stop that, or give --state.") from None
        except OSError as error:
            raise MachineError(f"no room can be kept in {folder}: {cause_of(error)}. Give another --state.") from None

    @property
    def exists(self) -> bool:
        return self._snapshot.exists()

    @property
    def is_journal_long(self) -> bool:
        return self._journal_bytes > _JOURNAL_BYTES

    def create(self, value: SpecDict, assets: Assets) -> None:
        self._snapshot.unlink(missing_ok=True)  # so that a crash can't pair it with the new assets
        self._journal.unlink(missing_ok=True)
        with replacing(self._assets, 0o600) as file:
            file.writelines(assets.values())
        self.assets = assets
        self.state = Snapshot(
            edit_token=secrets.token_urlsafe(24),
            view_token=secrets.token_urlsafe(24),
            assets=[Asset.model_validate({"kind": k, "name": n, "size": len(c)}) for (k, n), c in assets.items()],
            personal=personal_part(value),
            spec=shared_part(value),
            sound=shared_part(value),
        )

    def load(self) -> None:
        try:
            self.state = Snapshot.model_validate_json(self._snapshot.read_bytes())
            with self._assets.open("rb") as file:
                self.assets = {(asset.kind, asset.name): file.read(asset.size) for asset in self.state.assets}
            # What follows the last newline was cut short by a crash, and so was never acknowledged.
            for line in self._journal.read_bytes().split(b"\n")[:-1] if self._journal.exists() else ():
                if (entry := Ordered.model_validate_json(line)).seq > self.state.seq:
                    self.state.apply(entry)
        except (OSError, ValidationError, InputError):
            cause = "it is damaged, or from a later immviz"
            raise refuse(f"the room in {self.folder} can't be read: {cause}. Start again with --fresh.") from None

    def append(self, lines: Sequence[str]) -> None:
        with self._journal.open("ab") as file:
            self._journal_bytes += file.write("".join(f"{line}\n" for line in lines).encode())
            file.flush()
            os.fsync(file.fileno())

    def compact(self) -> None:
        with replacing(self._snapshot, 0o600) as file:
            file.write(self.state.model_dump_json().encode())
        with replacing(self._journal, 0o600):
            self._journal_bytes = 0

    def close(self) -> None:
        os.close(self._lock)
