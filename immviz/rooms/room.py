"""A running room: its people, and the path of an edit from one of them to the disk and on to all."""

import asyncio
import json
from collections import Counter
from contextlib import suppress

from immviz.problems import InputError
from immviz.rooms import protocol
from immviz.rooms.peer import Peer
from immviz.rooms.protocol import Hello, Ordered, Person, Pose, Proposal, Refusal, Roster, Welcome
from immviz.rooms.repair import CompileChecker
from immviz.rooms.sandbox import SandboxedSources
from immviz.rooms.sequencer import VIEW_ONLY, Sequencer
from immviz.rooms.store import RoomStore
from immviz.spec.explain import reason_of

_COLORS = (
    "#ff4f87", "#2ec4f1", "#ffb224", "#46d07a", "#b57bff", "#ff7a45",
    "#19c3b1", "#6c8cff", "#c2cc2e", "#ef62d8", "#c9976b", "#8fa6b8",
)  # fmt: skip
_CHECK_SECONDS = 0.3


class Room:
    def __init__(self, store: RoomStore) -> None:
        self._store, self._state = store, store.state
        self._sequencer = Sequencer(store.state, store.assets.keys())
        self._checker = CompileChecker(SandboxedSources(store.assets))
        self.peers: dict[str, Peer] = {}
        self._holders: dict[str, str] = {}
        self._unwritten: list[tuple[str | None, Ordered | Refusal]] = []
        """Refusals wait here too, so that a client's answers come in the order of its proposals."""
        self._in_flight: dict[str, int] = {}
        """The last proposal of each client that has one on its way to the disk."""
        self._has_unwritten = asyncio.Event()
        self._poses_version = 0

    async def run(self) -> None:
        await asyncio.gather(self._write(), self._relay_poses(), self._repair())

    def person_for(self, hello: Hello, can_edit: bool) -> Person:
        identity = protocol.id_of(hello.key)
        uses = Counter(peer.person.color for peer in self.peers.values() if peer.person.id != identity)
        color = min(_COLORS, key=lambda color: (uses[color], color != hello.color))
        return Person(id=identity, name=hello.name, color=color, can_edit=can_edit)

    def enter(self, peer: Peer) -> Welcome:
        if earlier := self.peers.get(peer.person.id):
            earlier.drop()
        self.peers[peer.person.id] = peer
        self._assign_holders(has_roster_changed=True)
        state = self._state
        return Welcome(
            version=protocol.VERSION,
            you=peer.person,
            seq=state.seq,
            done=state.done.get(peer.person.id, 0),
            spec=state.spec,
            personal=state.personal,
            assets=state.assets,
        )

    def leave(self, peer: Peer) -> None:
        if self.peers.get(peer.person.id) is peer:
            del self.peers[peer.person.id]
            self._poses_version += 1
            self._assign_holders(has_roster_changed=True)

    def move(self, peer: Peer, pose: Pose) -> None:
        peer.pose = pose.model_dump_json(exclude={"type", "holds"})
        self._poses_version += 1
        if peer.person.can_edit and pose.holds != peer.holds:
            peer.holds = pose.holds
            self._assign_holders(has_roster_changed=False)

    def propose(self, peer: Peer, proposal: Proposal) -> None:
        by = peer.person.id
        if proposal.n == 0:
            self._queue(by, Refusal(n=0, reason='edits are counted from 1. Give this one a higher "n".'))
        if proposal.n <= max(self._in_flight.get(by, 0), self._state.done.get(by, 0)):
            return  # sent again after a dropped connection
        held = {view: self.peers[holder].person.name for view, holder in self._holders.items() if holder != by}
        answer: Ordered | Refusal = Refusal(n=proposal.n, reason=VIEW_ONLY)
        if peer.person.can_edit:
            try:
                answer = self._sequencer.propose(by, proposal, held)
                self._in_flight[by] = proposal.n
            except InputError as error:
                answer = Refusal(n=proposal.n, reason=reason_of(error))
        self._queue(by, answer)

    def _queue(self, by: str | None, answer: Ordered | Refusal) -> None:
        self._unwritten.append((by, answer))
        self._has_unwritten.set()

    def _broadcast(self, text: str) -> None:
        for peer in self.peers.values():
            peer.send(text)

    def _assign_holders(self, has_roster_changed: bool) -> None:
        """Decides who holds each view. It stays with its holder, and otherwise goes to one who asks."""
        asked = [(view, identity) for identity, peer in self.peers.items() for view in peer.holds]
        holders = dict(asked) | {view: who for view, who in asked if self._holders.get(view) == who}
        if has_roster_changed or holders != self._holders:
            self._holders = holders
            self._broadcast(Roster(people=[peer.person for peer in self.peers.values()], holders=holders).text)

    async def _write(self) -> None:
        """Writes edits to the journal, and then sends them. Those that come during one write share the next."""
        while await self._has_unwritten.wait():
            self._has_unwritten.clear()
            batch, self._unwritten = [(by, answer, answer.text) for by, answer in self._unwritten], []
            if lines := [text for _, answer, text in batch if isinstance(answer, Ordered)]:
                await asyncio.to_thread(self._store.append, lines)
            for by, answer, text in batch:
                if isinstance(answer, Ordered):
                    self._state.apply(answer)
                    self._broadcast(text)
                    if by and self._in_flight.get(by) == answer.n:
                        del self._in_flight[by]
                elif by in self.peers:
                    self.peers[by].send(text)
            if self._store.is_journal_long:
                await asyncio.to_thread(self._store.compact)

    async def _relay_poses(self) -> None:
        """Sends everyone's poses in one message. A client that is behind skips it, and gets a later one."""
        clock = asyncio.get_running_loop().time
        while True:
            await asyncio.sleep((1 - clock() * protocol.POSES_PER_SECOND % 1) / protocol.POSES_PER_SECOND)
            peers = self.peers.values()
            if due := [each for each in peers if each.poses_seen != self._poses_version and not each.is_behind]:
                poses = ",".join(f"{json.dumps(each.person.id)}:{each.pose}" for each in peers if each.pose)
                text = f'{{"type":"poses","poses":{{{poses}}}}}'
                for peer in due:
                    peer.poses_seen = self._poses_version
                    peer.send(text)

    async def _repair(self) -> None:
        """Compiles the spec, and reverts any edit that broke it. That can take seconds, so edits don't wait for it."""
        sequencer, checker, seen, compiled_seq = self._sequencer, self._checker, -1, -1
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            if seen == sequencer.seq:
                continue
            seen, value = sequencer.seq, sequencer.value
            changes = [change for seq, change in sequencer.changes if seq > compiled_seq]
            if not (fault := await asyncio.to_thread(checker.fault_of, value)):
                self._state.sound, compiled_seq = value, seen
                continue
            culprits = await asyncio.to_thread(checker.repairs, value, self._state.sound, changes)
            with suppress(InputError):  # the spec has moved on, and will be looked at again
                if entry := sequencer.take_back(culprits, f"An edit was taken back. {fault}"):
                    self._queue(None, entry)
