"""An OpenXR session: its life cycle, its space, and the timing of its frames."""

import contextlib
import ctypes
import struct
from typing import Any

import xr
from xr import raw_functions as raw

from immviz.plan.pose import Matrix, from_quaternion
from immviz_viewer.hosts.headset import unavailable
from immviz_viewer.hosts.headset.runtime import STEREO, Runtime, check, describe

_ASSUMED_EYE_HEIGHT = 1.6
_POSE = struct.Struct("7f")


class RuntimeLostError(Exception):
    """The runtime has announced that the instance or the session is ending."""


def matrix_of(pose: Any) -> Matrix:
    return from_quaternion(*_POSE.unpack(pose))


class XrSession:
    def __init__(self, runtime: Runtime, graphics_binding: Any, blend_mode: xr.EnvironmentBlendMode) -> None:
        self._runtime = runtime
        info = xr.SessionCreateInfo(system_id=runtime.system)
        info.next = ctypes.cast(ctypes.pointer(graphics_binding), ctypes.c_void_p)
        try:
            self.handle = xr.create_session(runtime.instance, info)
        except xr.XrException as error:
            fix = "Close other XR programs, and make Python use the GPU that the headset is plugged into."
            raise unavailable(f"{runtime.name} refused a session ({describe(error)}). {fix}") from None
        spaces = xr.ReferenceSpaceType
        self.knows_floor = spaces.STAGE.value in list(xr.enumerate_reference_spaces(self.handle))
        # A local space starts at the eyes, so its floor has to be guessed.
        origin = xr.Posef(position=xr.Vector3f(0, 0 if self.knows_floor else -_ASSUMED_EYE_HEIGHT, 0))
        space = xr.ReferenceSpaceCreateInfo(spaces.STAGE if self.knows_floor else spaces.LOCAL, origin)
        self.space = xr.create_reference_space(self.handle, space)

        self.state = xr.SessionState.IDLE
        self.is_running = False
        self.recentre_at: int | None = None
        """When the runtime's own recentring takes effect."""
        self.profile_changed = True
        self.frame = xr.FrameState()
        self.views = (xr.View * 2)(xr.View(), xr.View())
        self._event = xr.EventDataBuffer()
        self._locate = xr.ViewLocateInfo(view_configuration_type=STEREO, space=self.space)
        self._view_state, self._view_count = xr.ViewState(), ctypes.c_uint32()
        self._blend_mode = blend_mode
        self._end_empty = xr.FrameEndInfo(environment_blend_mode=blend_mode)

    @property
    def is_focused(self) -> bool:
        return bool(self.state == xr.SessionState.FOCUSED)

    @property
    def is_over(self) -> bool:
        return bool(self.state == xr.SessionState.EXITING)

    def play_area(self) -> tuple[float, float] | None:
        """The play area's width and depth, if the runtime has been told them."""
        bounds = xr.Extent2Df()
        if self.knows_floor:
            raw.xrGetReferenceSpaceBoundsRect(self.handle, xr.ReferenceSpaceType.STAGE.value, bounds)
        return (bounds.width, bounds.height) if min(bounds.width, bounds.height) > 0.3 else None

    def use_layer(self, layer_views: Any) -> None:
        bits, has_alpha = xr.CompositionLayerFlags, self._blend_mode == xr.EnvironmentBlendMode.ALPHA_BLEND
        flags = bits.BLEND_TEXTURE_SOURCE_ALPHA_BIT if has_alpha else bits.NONE
        self._layer = xr.CompositionLayerProjection(layer_flags=flags, space=self.space, views=layer_views)
        self._end_drawn = xr.FrameEndInfo(environment_blend_mode=self._blend_mode, layers=[ctypes.byref(self._layer)])

    def poll(self) -> None:
        kinds = xr.StructureType
        while True:
            self._event.type, self._event.next = kinds.EVENT_DATA_BUFFER, None
            result = raw.xrPollEvent(self._runtime.instance, self._event)
            check(result)
            if result == xr.Result.EVENT_UNAVAILABLE:
                return
            kind = kinds(self._event.type)
            if kind == kinds.EVENT_DATA_SESSION_STATE_CHANGED:
                self._enter(xr.SessionState(xr.EventDataSessionStateChanged.from_buffer(self._event).state))
            elif kind == kinds.EVENT_DATA_INSTANCE_LOSS_PENDING:
                raise RuntimeLostError
            elif kind == kinds.EVENT_DATA_REFERENCE_SPACE_CHANGE_PENDING:
                self.recentre_at = xr.EventDataReferenceSpaceChangePending.from_buffer(self._event).change_time
            elif kind == kinds.EVENT_DATA_INTERACTION_PROFILE_CHANGED:
                self.profile_changed = True

    def wait_frame(self) -> None:
        check(raw.xrWaitFrame(self.handle, None, self.frame))

    def begin_frame(self) -> bool:
        """Begins a frame, and returns whether anyone would see it."""
        check(raw.xrBeginFrame(self.handle, None))
        return bool(self.frame.should_render)

    def locate_views(self, time: int) -> bool:
        self._locate.display_time = time
        check(raw.xrLocateViews(self.handle, self._locate, self._view_state, 2, self._view_count, self.views))
        needed = xr.VIEW_STATE_ORIENTATION_VALID_BIT | xr.VIEW_STATE_POSITION_VALID_BIT
        return bool(self._view_state._view_state_flags & needed == needed)

    def end_frame(self, has_picture: bool) -> None:
        info = self._end_drawn if has_picture else self._end_empty
        info.display_time = self.frame.predicted_display_time
        check(raw.xrEndFrame(self.handle, info))

    def ask_to_exit(self) -> None:
        if self.is_running:
            xr.request_exit_session(self.handle)
        else:
            self.state = xr.SessionState.EXITING

    def close(self) -> None:
        """Destroys the session, and with it its spaces, swapchains and trackers."""
        with contextlib.suppress(xr.XrException):
            xr.destroy_session(self.handle)

    def _enter(self, state: xr.SessionState) -> None:
        self.state = state
        if state == xr.SessionState.READY:
            xr.begin_session(self.handle, xr.SessionBeginInfo(primary_view_configuration_type=STEREO))
            self.is_running = True
        elif state == xr.SessionState.STOPPING:
            self.is_running = False
            xr.end_session(self.handle)
        elif state == xr.SessionState.LOSS_PENDING:
            raise RuntimeLostError
