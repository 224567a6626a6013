"""How the user appears to the others."""

from immviz.plan.pose import Matrix, angles, magnification
from immviz.rooms.protocol import Pose
from immviz_viewer.app.workspace import Workspace
from immviz_viewer.tools.core.hold import ViewHold
from immviz_viewer.tools.grab import GrabTool

_GAZE_METRES = 1.5
_RAY_METRES = 1.0


def held_views(workspace: Workspace, grab: GrabTool) -> list[str]:
    views = {hold.view for hold in grab.holds.values() if isinstance(hold, ViewHold)}
    return [name for view, name in enumerate(workspace.names) if view in views]


def pose_of(workspace: Workspace, grab: GrabTool) -> Pose | None:
    """A headset's, if there is one, and otherwise the window's."""
    if workspace.wearer:
        (in_room, pointers), scale = workspace.wearer, magnification(workspace.stage)
        head, gaze, reach = workspace.stage @ in_room, _GAZE_METRES * scale, _RAY_METRES * scale
    elif workspace.onlooker:
        (camera, mouse), scale = workspace.onlooker, 1.0
        head, gaze, reach, pointers = camera.head((1, 1)).pose, camera.distance, camera.distance, [mouse]
    else:
        return None
    hands = []
    for pointer in (pointer for pointer in pointers if pointer.tracked):
        target = grab.targets.get(pointer)
        hands.append(_place(workspace.in_scene(pointer, pointer.aim), target.distance if target else reach))
    return Pose(
        head=_place(head, gaze),
        hands=hands[:2],
        scale=min(max(scale, 1e-3), 1e4),
        headset=workspace.wearer is not None,
        holds=held_views(workspace, grab)[:4],
    )


def _place(pose: Matrix, ahead: float) -> list[float]:
    return [round(min(max(part, -1e6), 1e6), 4) for part in (*pose[:3, 3].tolist(), *angles(pose), float(ahead))]
