"""A room on disk: a snapshot, a journal of the edits since, and the assets."""

import hashlib
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from immviz.editing.names import numbered
from immviz.editing.wire import edit_from_json
from immviz.problems import MachineError, cause_of
from immviz.rooms.anchored_edits import personal_part, shared_part
from immviz.rooms.protocol import Asset, Count, Ordered
from immviz.rooms.sandbox import Assets
from immviz.spec.edits import SpecDict, edited
from immviz.spec.location import Location, Url
from immviz.storage import locks
from immviz.storage.atomic import replacing
from immviz.storage.recovery import state_folder

_JOURNAL_BYTES = 4 << 20
_REMEMBERED_CLIENTS = 10_000
_Token = Annotated[str, Field(min_length=16)]


class Snapshot(BaseModel):
    """The contents of room.json."""

    version: Literal[1] = 1
    edit_token: _Token
    view_token: _Token
    port: Annotated[int, Field(ge=0, le=65535)] = 0
    assets: list[Asset]
    assets_digest: str = ""
    """The SHA-256 of assets.bin. A room from release 0.1.0 has none."""
    personal: dict[str, Any]
    seq: Count = 0
    spec: dict[str, Any]
    sound: dict[str, Any]
    """The last spec that was seen to compile."""
    done: dict[str, Count] = {}
    """The last proposal of each client that `spec` includes."""

    def apply(self, entry: Ordered) -> None:
        self.spec, self.seq = edited(self.spec, map(edit_from_json, entry.edits)), entry.seq
        if entry.by:
            self.done.pop(entry.by, None)
            self.done[entry.by] = entry.n
            if len(self.done) > _REMEMBERED_CLIENTS:
                del self.done[next(iter(self.done))]


def new_tokens() -> dict[str, Any]:
    return {key: secrets.token_urlsafe(24) for key in ("edit_token", "view_token")}


def digest_of(assets: Assets) -> str:
    digest = hashlib.sha256()
    for content in assets.values():
        digest.update(content)
    return digest.hexdigest()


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
        self.snapshots = (folder / "room.json", folder / "room.copy.json")
        self.journal, self.assets_file = folder / "journal.jsonl", folder / "assets.bin"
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
        return any(map(os.path.lexists, (*self.snapshots, self.journal)))

    @property
    def is_journal_long(self) -> bool:
        return self._journal_bytes > _JOURNAL_BYTES

    def create(self, value: SpecDict, assets: Assets) -> None:
        with self._writing():
            # These go first, so that a crash can't pair them with the new assets.
            for path in (self.journal, *self.snapshots):
                path.unlink(missing_ok=True)
        shared = shared_part(value)
        self.state = Snapshot(**new_tokens(), assets=[], personal=personal_part(value), spec=shared, sound=shared)
        self.write_assets(assets)

    def write_assets(self, assets: Assets) -> None:
        """Replaces the assets. `state` describes them from now on, and the snapshot after the next `compact`."""
        with self._writing(), replacing(self.assets_file, 0o600) as file:
            file.writelines(assets.values())
        self.assets, self.state.assets_digest = assets, digest_of(assets)
        self.state.assets = [
            Asset.model_validate({"kind": k, "name": n, "size": len(c)}) for (k, n), c in assets.items()
        ]

    def set_aside(self, path: Path) -> Path:
        """Renames a damaged file, so that nothing is written over it, and returns its new path."""
        names = map(path.with_name, numbered(f"{path.name}.damaged", "-"))
        with self._writing():
            return path.rename(next(name for name in names if not os.path.lexists(name)))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise MachineError(f"{self.folder} can't be written: {cause_of(error)}. Fix it, and serve again.") from None

    def append(self, lines: Sequence[str]) -> None:
        with self.journal.open("ab") as file:
            self._journal_bytes += file.write("".join(f"{line}\n" for line in lines).encode())
            file.flush()
            os.fsync(file.fileno())

    def compact(self) -> None:
        content = self.state.model_dump_json().encode()
        for path in self.snapshots:
            with replacing(path, 0o600) as file:
                file.write(content)
        with replacing(self.journal, 0o600):
            self._journal_bytes = 0

    def close(self) -> None:
        os.close(self._lock)
