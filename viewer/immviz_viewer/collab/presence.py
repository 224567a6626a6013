"""How the user appears to the others."""

from immviz.plan.pose import Matrix, angles, magnification
from immviz.rooms.protocol import Pose
from immviz_viewer.app.live_state import LiveState
from immviz_viewer.tools.core.hold import ViewHold
from immviz_viewer.tools.grab import GrabTool

_GAZE_METRES = 1.5
_RAY_METRES = 1.0


def pose_of(live: LiveState, grab: GrabTool) -> Pose | None:
    """A headset's, if there is one, and otherwise the window's."""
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
