"""Reads a kept room, and mends what is damaged or missing. A damaged file is set aside, and never written over."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from immviz.editing.wire import edit_from_json
from immviz.problems import InputError, MachineError, cause_of, counted, refuse
from immviz.rooms.package import pack
from immviz.rooms.protocol import Ordered
from immviz.rooms.repair import CompileChecker
from immviz.rooms.sandbox import Assets, SandboxedSources, check_sandboxed
from immviz.rooms.store import RoomStore, Snapshot, digest_of, new_tokens
from immviz.spec.edits import SpecDict, edited
from immviz.spec.explain import explain, reason_of
from immviz.spec.location import Location
from immviz.spec.scene import Spec

Warn = Callable[[str], None]
_OR_FRESH = "or start again with --fresh, which discards the room's edits and invitations."


def resume(store: RoomStore, spec: Location, warn: Warn) -> None:
    """Fills in the store's `state` and `assets`. `spec` is read only if the assets must be made again."""
    store.state, snapshot_fault = _first_sound_snapshot(store)
    journal_fault = _replay(store)
    assets, assets_fault = _read_assets(store)
    if assets_fault:
        assets = _repacked(store, spec, assets_fault)
    # Nothing has been changed so far, so a refusal leaves the folder as it was.
    for path, fault in ((store.snapshots[0], snapshot_fault), (store.journal, journal_fault)):
        if fault:
            warn(f"{path} {fault}" + (f" It is kept as {store.set_aside(path).name}." if path.exists() else ""))
    if not assets_fault:
        store.assets, store.state.assets_digest = assets, store.state.assets_digest or digest_of(assets)
        return
    outcome = "Every edit is kept."
    if digest_of(assets) != store.state.assets_digest:  # those who came back would go on showing the old rows
        store.state = store.state.model_copy(update=new_tokens())
        outcome += " The data may have changed since, so the invitations are new: send them again."
    if store.assets_file.exists():
        outcome += f" The damaged file is kept as {store.set_aside(store.assets_file).name}."
    store.write_assets(assets)
    warn(f"{store.assets_file} {assets_fault}, so the room's data was read again from {spec}. {outcome}")


def _unreadable(path: Path, error: OSError) -> MachineError:
    return MachineError(f"{path} can't be read: {error.strerror or cause_of(error)}. Fix that, and serve again.")


def _contents(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise _unreadable(path, error) from None


def _spec_fault(state: Snapshot, value: SpecDict) -> str | None:
    try:
        check_sandboxed(Spec.model_validate(state.personal | value), [(each.kind, each.name) for each in state.assets])
    except ValidationError as invalid:
        return explain(invalid.errors(include_url=False)[0]).text
    except InputError as error:
        return reason_of(error)
    return None


def _first_sound_snapshot(store: RoomStore) -> tuple[Snapshot, str | None]:
    """The snapshot or else its copy, with what is wrong with the first."""
    faults = []
    for path in store.snapshots:
        if (content := _contents(path)) is None:
            faults.append("is missing")
            continue
        try:
            state = Snapshot.model_validate_json(content)
        except ValidationError as invalid:
            first = invalid.errors()[0]
            if first["loc"] == ("version",) and type(first["input"]) is int and first["input"] > 1:
                raise refuse(f"{path} is from a later immviz. Upgrade immviz, {_OR_FRESH}") from None
            faults.append(f'has a damaged "{first["loc"][0]}"' if first["loc"] else "is cut short or damaged")
            continue
        if not (fault := _spec_fault(state, state.spec)):
            return state, f"{faults[0]}, so the room resumes whole from {path.name}." if faults else None
        faults.append(f"holds a spec that is not valid ({fault.rstrip('.')})")
    path, copy = store.snapshots
    raise refuse(f"{path} {faults[0]}, and {copy.name} can't stand in for it. Mend or restore it, {_OR_FRESH}")


def _replay(store: RoomStore) -> str | None:
    """Applies the journal as far as it is sound, and returns what is wrong with it."""
    state = store.state
    if (content := _contents(store.journal)) is None:
        return "is missing, and with it any edits since the room last started. To get those, stop now and restore it."
    # What follows the last newline was cut short by a crash, and so was never acknowledged.
    lines = content.split(b"\n")[:-1]
    entries: list[tuple[int, Ordered, SpecDict]] = []
    seq, value, sound_lines = state.seq, state.spec, 0
    with suppress(ValidationError, InputError):
        for line in lines:
            entry = Ordered.model_validate_json(line)
            if entry.seq == seq + 1:
                seq, value = entry.seq, edited(value, map(edit_from_json, entry.edits))
                entries.append((sound_lines, entry, value))
            elif entries or entry.seq > seq:  # after a gap, an edit's indices could mean other items
                break
            sound_lines += 1
    while entries and _spec_fault(state, entries[-1][2]):
        sound_lines = entries.pop()[0]
    for _, entry, _ in entries:
        state.apply(entry)
    if sound_lines == len(lines):
        return None
    rest = counted(len(lines) - sound_lines, "edit")
    return f"is damaged at line {sound_lines + 1:,}, so the room resumes without its last {rest}."


def _read_assets(store: RoomStore) -> tuple[Assets, str | None]:
    """The assets, or what is wrong with their file."""
    state, path = store.state, store.assets_file
    expected = sum(asset.size for asset in state.assets)
    try:
        with path.open("rb") as file:
            if (size := path.stat().st_size) < expected:
                return {}, f"is cut short, with {size:,} of its {expected:,} bytes"
            assets: Assets = {(asset.kind, asset.name): file.read(asset.size) for asset in state.assets}
    except FileNotFoundError:
        return {}, "is missing"
    except OSError as error:
        raise _unreadable(path, error) from None
    if state.assets_digest:
        return (assets, None) if digest_of(assets) == state.assets_digest else ({}, "is damaged")
    try:
        SandboxedSources(assets)
    except InputError:
        return {}, "is damaged"
    return assets, None


def _repacked(store: RoomStore, spec: Location, fault: str) -> Assets:
    """The assets made again from the host's spec, if the room's own spec can show them."""
    state = store.state
    try:
        packed = pack(spec).assets
    except InputError as error:
        cause = f"{spec} can't give its data again ({reason_of(error).rstrip('.')})"
    else:
        known = [(asset.kind, asset.name) for asset in state.assets]
        assets = {key: packed[key] for key in (*known, *packed) if key in packed}
        if digest_of(assets) == state.assets_digest:
            return assets
        if set(known) <= set(packed) and not CompileChecker(SandboxedSources(assets)).fault_of(state.spec):
            return assets
        cause = f"the data of {spec} no longer fits the room"
    raise refuse(f"{store.assets_file} {fault}, and {cause}. Restore that file or the data, {_OR_FRESH}")
