"""The viewer's side of a shared room: keeps the document, the avatars and the server in step."""

import time
from collections.abc import Collection

from immviz.plan.pose import Matrix, angles, magnification
from immviz.problems import quoted
from immviz.rooms.protocol import POSES_PER_SECOND, Pose
from immviz.rooms.replica import Replica
from immviz.rooms.sequencer import VIEW_ONLY
from immviz.rooms.sync import RoomSync
from immviz_viewer.app.application import App
from immviz_viewer.app.live_state import LiveState
from immviz_viewer.collab.avatars import AvatarsTool
from immviz_viewer.collab.following import Follower
from immviz_viewer.tools.grab import GrabTool, ViewHold

_EXCHANGE_SECONDS = 1 / 60
_POSE_SECONDS = 0.9 / POSES_PER_SECOND
_CLOSING_SECONDS = 2.0
_GAZE_METRES = 1.5
_RAY_METRES = 1.0


class RoomClient:
    def __init__(self, app: App, replica: Replica, assets: Collection[tuple[str, str]]) -> None:
        self._app, self._grab, self._say, self.replica = app, app.toolbox.grab, app.notices.say, replica
        self._sync, self._avatars = RoomSync(app.document.history, replica, assets, self._say), AvatarsTool(app.context)
        app.document.set_author(replica.me.id, replica.me.color)
        app.toolbox.grab.objection = self._objection
        app.toolbox.add(self._avatars)
        app.each_frame.append(self.step)
        app.at_close.append(self.close)
        self._follower: Follower | None = None
        self._exchanged_at = self._posed_at = 0.0
        self._holds: list[str] = []
        self._poses = replica.connection.poses

    @property
    def leader(self) -> str | None:
        return self._follower.leader if self._follower else None

    def follow(self, identity: str | None) -> None:
        person = self.replica.people.get(identity or "")
        self._follower = Follower(self._app, person.id) if person else None
        self._say(f"Following {person.name}. Move to stop." if person else "Following nobody.")

    def follow_next(self) -> None:
        turns = [None, *(identity for identity in self.replica.people if identity != self.replica.me.id), None]
        self.follow(turns[turns.index(self.leader) + 1 if self.leader in turns else 1])

    def step(self, _seconds: float = 0.0) -> bool:
        """Exchanges edits and poses with the room, and returns whether it has more to do soon."""
        now, replica = time.perf_counter(), self.replica
        if now < self._exchanged_at + _EXCHANGE_SECONDS:
            return self._sync.has_draft or not replica.connection.inbox.empty() or self._is_out_of_date()
        self._exchanged_at = now
        self._exchange()
        pose = pose_of(self._app.live, self._grab)
        if pose and pose != replica.pose and (pose.holds != self._holds or now >= self._posed_at + _POSE_SECONDS):
            self._posed_at, self._holds = now, pose.holds
            replica.move(pose)
        self._poses = poses = replica.connection.poses
        others = [(person, poses[identity]) for identity, person in replica.people.items() if identity in poses]
        self._avatars.set_people(others, pose.head[:3] if pose else (1e9, 0, 0))
        if follower := self._follower:
            if follower.has_strayed or (replica.people and follower.leader not in replica.people):
                self.follow(None)
            elif follower.leader in poses and follower.follow(poses[follower.leader], now):
                self._app.invalidate()
        return pose is not None and pose != replica.pose

    def close(self) -> None:
        deadline = time.perf_counter() + _CLOSING_SECONDS
        self._sync.exchange()
        while self.replica.pending and self.replica.is_connected and time.perf_counter() < deadline:
            time.sleep(0.01)
            self.replica.catch_up()
        if self.replica.pending:
            self._say("The room had not confirmed your last edits, so they may be lost.")
        self.replica.connection.close()

    def _is_out_of_date(self) -> bool:
        replica = self.replica
        return replica.connection.poses is not self._poses or pose_of(self._app.live, self._grab) != replica.pose

    def _exchange(self) -> None:
        self._app.document.change_history(lambda: self._sync.exchange(self._app.live.is_stale))
        self._app.document.set_author(self.replica.me.id, self.replica.me.color)
        for pointer, hold in list(self._grab.holds.items()):  # someone else may have been just ahead
            if isinstance(hold, ViewHold) and (objection := self._objection(hold.view)):
                self._say(objection)
                self._grab.release_all([pointer])

    def _objection(self, view: int) -> str | None:
        replica, name = self.replica, "".join(self._app.live.layout.names[view : view + 1])
        holder = replica.people.get(replica.holders.get(name, ""))
        if holder and holder.id != replica.me.id:
            return f"{holder.name} is holding {quoted(name)}. Wait until it is let go."
        return None if replica.me.can_edit else VIEW_ONLY


def pose_of(live: LiveState, grab: GrabTool) -> Pose | None:
    """The pose of the headset's user if there is one, and otherwise of the window's."""
    if live.headset_user:
        (in_room, pointers), scale = live.headset_user, magnification(live.layout.stage)
        head, gaze, reach = live.layout.stage @ in_room, _GAZE_METRES * scale, _RAY_METRES * scale
    elif live.desktop_user:
        (camera, mouse), scale = live.desktop_user, 1.0
        head, gaze, reach, pointers = camera.head((1, 1)).pose, camera.distance, camera.distance, [mouse]
    else:
        return None
    hands = []
    for pointer in (pointer for pointer in pointers if pointer.tracked):
        target = grab.targets.get(pointer)
        hands.append(_place(live.layout.in_scene(pointer, pointer.aim), target.distance if target else reach))
    held = {hold.view for hold in grab.holds.values() if isinstance(hold, ViewHold)}
    return Pose(
        head=_place(head, gaze),
        hands=hands[:2],
        scale=min(max(scale, 1e-3), 1e4),
        headset=live.headset_user is not None,
        holds=[name for view, name in enumerate(live.layout.names) if view in held][:4],
    )


def _place(pose: Matrix, ahead: float) -> list[float]:
    return [round(min(max(part, -1e6), 1e6), 4) for part in (*pose[:3, 3].tolist(), *angles(pose), float(ahead))]
