"""Reads the controllers into pointers, and plays the pointers' vibration on them."""

import ctypes
from functools import partial
from typing import Any

import xr
from xr import raw_functions as raw

from immviz_viewer.hosts.headset.bindings import PROFILES, InteractionProfile
from immviz_viewer.hosts.headset.hands import TRACKED, Hand
from immviz_viewer.hosts.headset.runtime import Runtime, check
from immviz_viewer.hosts.headset.session import XrSession, matrix_of
from immviz_viewer.input.pointer import InputPointer

_HANDS = ("left", "right")
_ACTIONS = {
    "grip": ("Hand", xr.ActionType.POSE_INPUT),
    "aim": ("Ray", xr.ActionType.POSE_INPUT),
    "select": ("Select", xr.ActionType.FLOAT_INPUT),
    "squeeze": ("Grab", xr.ActionType.FLOAT_INPUT),
    "menu": ("Recentre", xr.ActionType.FLOAT_INPUT),
    "stick": ("Turn and teleport", xr.ActionType.VECTOR2F_INPUT),
    "stick_pressed": ("Press the pad", xr.ActionType.FLOAT_INPUT),
    "vibrate": ("Vibration", xr.ActionType.VIBRATION_OUTPUT),
}
_PRESS, _RELEASE = 0.6, 0.35


class _Controller:
    def __init__(self, runtime: Runtime, session: XrSession, hand: str, actions: dict[str, Any]) -> None:
        self._runtime, self._session = runtime, session
        self._path = xr.string_to_path(runtime.instance, f"/user/hand/{hand}")
        self._requests = {name: xr.ActionStateGetInfo(action, self._path) for name, action in actions.items()}
        self._spaces = [
            xr.create_action_space(session.handle, xr.ActionSpaceCreateInfo(actions[name], self._path, xr.Posef()))
            for name in ("grip", "aim")
        ]
        self._locations = [xr.SpaceLocation(), xr.SpaceLocation()]
        self._amount, self._stick = xr.ActionStateFloat(), xr.ActionStateVector2f()
        self._haptic, self._vibration = xr.HapticActionInfo(actions["vibrate"], self._path), xr.HapticVibration()
        self._vibration_header = ctypes.cast(ctypes.pointer(self._vibration), ctypes.POINTER(xr.HapticBaseHeader))
        self.profile: InteractionProfile | None = None

    def identify(self) -> None:
        path = xr.get_current_interaction_profile(self._session.handle, self._path).interaction_profile
        self.profile = PROFILES.get(xr.path_to_string(self._runtime.instance, path)) if path else None

    def read(self, pointer: InputPointer, time: int) -> bool:
        """Fills in the pointer. Returns False if no controller is switched on in this hand."""
        select = self._value("select")
        if self.profile is None or not self._amount.is_active:
            return False
        pointer.device = self.profile.device
        pointer.select = select > (_RELEASE if pointer.select else _PRESS)
        pointer.squeeze = self._value("squeeze") > (_RELEASE if pointer.squeeze else _PRESS)
        pointer.menu = self._value("menu") > _PRESS
        pointer.stick = None
        if "stick" in self.profile.inputs:
            check(raw.xrGetActionStateVector2f(self._session.handle, self._requests["stick"], self._stick))
            counts = "stick_pressed" not in self.profile.inputs or self._value("stick_pressed") > _PRESS
            pointer.stick = (self._stick.current_state.x, self._stick.current_state.y) if counts else (0, 0)
        for space, location in zip(self._spaces, self._locations, strict=True):
            check(raw.xrLocateSpace(space, self._session.space, time, location))
        # A pose that is valid but not tracked is the runtime's guess, and drifts.
        pointer.tracked = all(location._location_flags & TRACKED == TRACKED for location in self._locations)
        if pointer.tracked:
            pointer.grip, pointer.aim = (matrix_of(location.pose) for location in self._locations)
        return True

    def vibrate(self, amplitude: float, seconds: float) -> None:
        self._vibration.amplitude, self._vibration.duration = amplitude, int(seconds * 1e9)
        check(raw.xrApplyHapticFeedback(self._session.handle, self._haptic, self._vibration_header))

    def _value(self, name: str) -> float:
        check(raw.xrGetActionStateFloat(self._session.handle, self._requests[name], self._amount))
        return float(self._amount.current_state)


class Controllers:
    """A pointer for each hand, which comes from its controller or, if that is off, from the bare hand."""

    def __init__(self, runtime: Runtime, session: XrSession) -> None:
        instance, self._session = runtime.instance, session
        self.pointers = [InputPointer(hand) for hand in _HANDS]
        action_set = xr.create_action_set(instance, xr.ActionSetCreateInfo("immviz", "immviz"))
        path = partial(xr.string_to_path, instance)
        described = partial(xr.ActionCreateInfo, subaction_paths=[path(f"/user/hand/{hand}") for hand in _HANDS])
        actions = {
            name: xr.create_action(action_set, described(name, kind, localized_action_name=label))
            for name, (label, kind) in _ACTIONS.items()
        }
        for name, profile in PROFILES.items():
            parts = [pair for hand in _HANDS for pair in profile.paths(hand).items()]
            bindings = [xr.ActionSuggestedBinding(actions[action], path(part)) for action, part in parts]
            suggestion = xr.InteractionProfileSuggestedBinding(path(name), suggested_bindings=bindings)
            xr.suggest_interaction_profile_bindings(instance, suggestion)
        self._controllers = [_Controller(runtime, session, hand, actions) for hand in _HANDS]
        self._hands = [Hand.open(runtime, session, hand) for hand in _HANDS]
        xr.attach_session_action_sets(session.handle, xr.SessionActionSetsAttachInfo(action_sets=[action_set]))
        self._sync = xr.ActionsSyncInfo(active_action_sets=[xr.ActiveActionSet(action_set)])

    def update(self, time: int, head: Any) -> None:
        session = self._session
        if session.is_focused:
            check(raw.xrSyncActions(session.handle, self._sync))
        if session.profile_changed:
            session.profile_changed = False
            for controller in self._controllers:
                controller.identify()
        for pointer, controller, hand in zip(self.pointers, self._controllers, self._hands, strict=True):
            is_on = session.is_focused and (controller.read(pointer, time) or (hand and hand.read(pointer, time, head)))
            if not is_on:
                pointer.tracked = pointer.select = pointer.squeeze = pointer.menu = False
                pointer.stick = None if pointer.stick is None else (0, 0)

    def play_vibrations(self) -> None:
        for pointer, controller in zip(self.pointers, self._controllers, strict=True):
            if pointer.vibration and pointer.tracked and pointer.device != "hand":
                controller.vibrate(*pointer.vibration)
            pointer.vibration = None
