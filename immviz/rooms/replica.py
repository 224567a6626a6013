"""A client's copy of a room: the edits that the server has ordered, and its own pending edits on top of those."""

from collections.abc import Sequence

from pydantic import ValidationError

from immviz.editing.wire import edit_from_json
from immviz.problems import InputError, printable, refuse
from immviz.rooms.anchored_edits import AnchoredEdit, anchored_to_json, rebased, resolved, shared_part
from immviz.rooms.connection import RoomConnection
from immviz.rooms.protocol import MAX_CLIENT_BYTES, Ordered, Person, Pose, Proposal, Refusal, Roster, Welcome
from immviz.rooms.sequencer import VIEW_ONLY
from immviz.spec.edits import SpecDict, edited
from immviz.spec.explain import reason_of

_LOST = "The connection to the room was lost. Your edits will go when it is back."


class Replica:
    """The room as one client knows it, for use on one thread. Nothing changes between calls of `catch_up`."""

    def __init__(self, connection: RoomConnection) -> None:
        self.connection = connection
        self.pending: dict[int, tuple[Sequence[AnchoredEdit], str]] = {}
        self.people: dict[str, Person] = {}
        self.holders: dict[str, str] = {}
        self.is_connected = True
        self.exit_reason = ""
        """Why it has left the room for good."""
        self.confirmed: SpecDict = {}
        self._count = 0
        self.pose: Pose | None = None
        self._start_from(connection.welcome)
        self.value = self.confirmed

    def propose(self, edits: Sequence[AnchoredEdit]) -> None:
        if self.exit_reason or not self.me.can_edit:
            raise refuse(self.exit_reason or VIEW_ONLY)
        too_large = refuse("this edit is too large for a room, which takes 1 MB at a time. Make it in smaller edits.")
        try:
            text = Proposal(n=self._count + 1, steps=[*map(anchored_to_json, edits)]).text
        except ValidationError:
            raise too_large from None
        if len(text.encode()) > MAX_CLIENT_BYTES:
            raise too_large
        self.value = edited(self.value, resolved(self.value, edits))
        self._count += 1
        self.pending[self._count] = (edits, text)
        self._send(text)

    def move(self, pose: Pose) -> None:
        if pose != self.pose:
            self.pose = pose
            self._send(pose.text)

    def catch_up(self) -> list[str]:
        """Applies the messages that have arrived, and returns what the user should be told."""
        notes, earlier = [], (self.confirmed, len(self.pending))
        for _ in range(self.connection.inbox.qsize()):
            message = self.connection.inbox.get()
            if isinstance(message, Ordered):
                notes += self._apply(message)
            elif isinstance(message, Refusal):
                self.pending.pop(message.n, None)
                notes.append(f"The room refused an edit. {printable(message.reason[:2000])}")
            elif isinstance(message, Roster):
                self.people, self.holders = {person.id: person for person in message.people}, message.holders
            elif isinstance(message, Welcome):
                self._start_from(message)
                notes.append("Back in the room.")
            else:
                self.is_connected, self.people, self.holders = False, {}, {}
                self.exit_reason = reason_of(message) if isinstance(message, InputError) else ""
                notes.append(self.exit_reason or _LOST)
        if self.confirmed is not earlier[0] or len(self.pending) != earlier[1]:
            self.value = self.confirmed
            for edits, _ in self.pending.values():
                self.value = rebased(self.value, edits)
        return notes

    def _apply(self, entry: Ordered) -> list[str]:
        self.seq = entry.seq
        if entry.by == self.me.id:
            self.pending.pop(entry.n, None)
        try:
            self.confirmed = edited(self.confirmed, map(edit_from_json, entry.edits))
        except InputError as error:
            return [f"The room sent an edit that can't be made. {reason_of(error)}"]
        return [printable(entry.note[:2000])] if entry.note else []

    def _start_from(self, welcome: Welcome) -> None:
        self.me, self.seq, self.is_connected = welcome.you, welcome.seq, True
        self.confirmed = shared_part(welcome.spec)
        self.pending = {n: proposal for n, proposal in self.pending.items() if n > welcome.done}
        self._send = self.connection.sender()
        for _, text in self.pending.values():
            self._send(text)
        if self.pose:
            self._send(self.pose.text)
