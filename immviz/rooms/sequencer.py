"""Decides which proposals a room takes, and numbers them."""

import json
from collections import deque
from collections.abc import Collection, Mapping, Sequence

from immviz.editing.history import Change, revalidated
from immviz.editing.merge import differences
from immviz.editing.references import with_reference_fixups
from immviz.editing.wire import edit_to_json
from immviz.problems import InputError, quoted, refuse
from immviz.rooms.anchored_edits import PERSONAL_KEYS, anchored_from_json, resolved, shared_part
from immviz.rooms.protocol import MAX_SPEC_BYTES, Ordered, Proposal
from immviz.rooms.sandbox import check_sandboxed
from immviz.rooms.store import Snapshot
from immviz.spec.check import check_spec
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.normalise import view_dicts
from immviz.spec.scene import Spec

VIEW_ONLY = "this invitation is view-only, so nothing was changed. Ask the host for the one that can edit."


class Sequencer:
    """The room's spec with every accepted edit. It is ahead of the disk by those that are being written."""

    def __init__(self, state: Snapshot, assets: Collection[tuple[str, str]]) -> None:
        self.value, self.seq, self._assets = state.spec, state.seq, assets
        self.spec = Spec.model_validate(self.value)
        check_sandboxed(self.spec, assets)
        self.changes: deque[tuple[int, Change]] = deque(maxlen=1000)
        """The latest, each with its sequence number."""
        self._size_bound = len(json.dumps(self.value))

    def propose(self, by: str, proposal: Proposal, holders: Mapping[str, str]) -> Ordered:
        """Accepts a proposal, or raises InputError. `holders` has the name of any other person who holds a view."""
        anchored = [*map(anchored_from_json, proposal.steps)]
        for path in (each.edit.path for each in anchored):
            if not path or path[0] in PERSONAL_KEYS or not isinstance(path[0], str):
                raise refuse("a room shares neither camera, stage and tools, nor a whole spec. Edit other keys.", *path)
        try:
            edits = with_reference_fixups(self.value, resolved(self.value, anchored))
        except (TypeError, AttributeError, LookupError, ValueError, RuntimeError):  # fix-ups assume a valid spec
            raise refuse("this edit doesn't make a spec. Check its path and its value.") from None
        return self.order(edits, by, proposal.n, holders)

    def take_back(self, changes: Sequence[Change], note: str) -> Ordered | None:
        """Reverts the changes as one edit, since the spec may not be valid with only some of them reverted."""
        value = self.value
        for change in changes:
            value = change.reverted_in(value)
        edits = differences(self.value, shared_part(value))
        return self.order(edits, None, note=note) if edits else None

    def order(
        self, edits: Sequence[Edit], by: str | None, n: int = 0, holders: Mapping[str, str] = {}, note: str = ""
    ) -> Ordered:
        value = edited(self.value, edits)
        spec = revalidated(self.spec, self.value, value)
        check_sandboxed(spec, self._assets, self.spec)
        if problems := list(check_spec(spec)):
            raise InputError(*problems)
        self._check_holders(spec, value, holders)
        written = [edit_to_json(edit) for edit in edits]
        size_bound = self._size_bound + len(json.dumps(written))
        if size_bound > MAX_SPEC_BYTES and (size_bound := len(json.dumps(value))) > MAX_SPEC_BYTES:
            raise refuse("the room's spec would be over 8 MB. Remove some brushes or filters.")
        self.seq += 1
        self.changes.append((self.seq, Change(self.value, value)))
        self.value, self.spec, self._size_bound = value, spec, size_bound
        return Ordered(seq=self.seq, by=by, n=n, edits=written, note=note)

    def _check_holders(self, spec: Spec, value: SpecDict, holders: Mapping[str, str]) -> None:
        if not holders or view_dicts(value) == view_dicts(self.value):
            return
        old, new = (
            {name: (view.frame.position, view.frame.rotation, view.frame.scale) for name, _, view in views}
            for views in (self.spec.placed_views(), spec.placed_views())
        )
        for name in holders.keys() & old.keys():
            # Moving any view writes down where the others were laid out.
            if name not in new or (old[name][0] is not None and old[name] != new[name]):
                raise refuse(f"{holders[name]} is holding {quoted(name)}. Wait until it is let go.")
