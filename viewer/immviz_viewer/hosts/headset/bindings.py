"""Which part of each controller does what. Paths are from the OpenXR specification's interaction profiles."""

from dataclasses import dataclass, field

_COMMON = {"grip": "input/grip/pose", "aim": "input/aim/pose", "vibrate": "output/haptic"}


@dataclass(frozen=True)
class InteractionProfile:
    device: str
    inputs: dict[str, str]
    right_inputs: dict[str, str] = field(default_factory=dict)
    """The inputs in which the right controller differs."""

    def paths(self, hand: str) -> dict[str, str]:
        inputs = self.inputs | (self.right_inputs if hand == "right" else {})
        parts = _COMMON | {action: f"input/{part}" for action, part in inputs.items()}
        return {action: f"/user/hand/{hand}/{part}" for action, part in parts.items()}


_ANALOGUE = {"select": "trigger/value", "squeeze": "squeeze/value", "stick": "thumbstick"}
_CLICKED = _ANALOGUE | {"squeeze": "squeeze/click", "menu": "menu/click"}

PROFILES = {
    "/interaction_profiles/khr/simple_controller": InteractionProfile(
        "simple", {"select": "select/click", "squeeze": "select/click", "menu": "menu/click"}
    ),
    "/interaction_profiles/oculus/touch_controller": InteractionProfile(
        "touch", _ANALOGUE | {"menu": "y/click"}, {"menu": "b/click"}
    ),
    "/interaction_profiles/valve/index_controller": InteractionProfile("index", _ANALOGUE | {"menu": "b/click"}),
    # A thumb rests on a trackpad, so it counts as a stick only while pressed.
    "/interaction_profiles/htc/vive_controller": InteractionProfile(
        "vive", _CLICKED | {"stick": "trackpad", "stick_pressed": "trackpad/click"}
    ),
    "/interaction_profiles/microsoft/motion_controller": InteractionProfile("mixed reality", _CLICKED),
}
