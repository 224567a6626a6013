"""Reads bare hands into pointers, through XR_EXT_hand_tracking."""

import ctypes
from typing import Self

import numpy as np
import xr

from immviz.plan.pose import Matrix
from immviz_viewer.hosts.headset.runtime import HAND_TRACKING, Runtime, check
from immviz_viewer.hosts.headset.session import XrSession, matrix_of
from immviz_viewer.input.pointer import InputPointer

TRACKED = (
    xr.SPACE_LOCATION_ORIENTATION_VALID_BIT
    | xr.SPACE_LOCATION_POSITION_VALID_BIT
    | xr.SPACE_LOCATION_POSITION_TRACKED_BIT
)
_JOINTS = (xr.HandJointEXT.PALM, xr.HandJointEXT.INDEX_PROXIMAL, xr.HandJointEXT.INDEX_TIP, xr.HandJointEXT.THUMB_TIP)


class Hand:
    @classmethod
    def open(cls, runtime: Runtime, session: XrSession, side: str) -> Self | None:
        if HAND_TRACKING not in runtime.extensions:
            return None
        try:
            return cls(runtime, session, side)
        except xr.FeatureUnsupportedError:  # the runtime knows of hands, but this headset can't see them
            return None

    def __init__(self, runtime: Runtime, session: XrSession, side: str) -> None:
        info = xr.HandTrackerCreateInfoEXT(hand=xr.HandEXT[side.upper()])
        self._tracker = xr.create_hand_tracker_ext(session.handle, info)
        address = xr.get_instance_proc_addr(runtime.instance, "xrLocateHandJointsEXT")
        self._locate = ctypes.cast(address, xr.PFN_xrLocateHandJointsEXT)
        self._request = xr.HandJointsLocateInfoEXT(base_space=session.space)
        self._joints = (xr.HandJointLocationEXT * xr.HAND_JOINT_COUNT_EXT)()
        self._locations = xr.HandJointLocationsEXT(joint_locations=self._joints)

    def read(self, pointer: InputPointer, time: int, head: Matrix) -> bool:
        """Fills in the pointer. Returns False if the hand is out of sight."""
        self._request.time = time
        check(xr.Result(self._locate(self._tracker, self._request, self._locations)))
        if not self._locations.is_active:
            return False
        palm, *others = (self._joints[joint.value] for joint in _JOINTS)
        pointer.device = "hand"
        pointer.tracked = all(joint._location_flags & TRACKED == TRACKED for joint in (palm, *others))
        if pointer.tracked:
            knuckle, finger, thumb = (np.frombuffer(joint.pose.position, np.float32).astype(float) for joint in others)
            pointer.set_from_hand(head, matrix_of(palm.pose), knuckle, finger, thumb)
        return True
