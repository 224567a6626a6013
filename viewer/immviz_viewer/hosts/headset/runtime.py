"""The OpenXR runtime and its headset."""

import contextlib

import xr

from immviz_viewer.camera import Size
from immviz_viewer.hosts.headset import unavailable

STEREO = xr.ViewConfigurationType.PRIMARY_STEREO
OPENGL, EGL, HAND_TRACKING = "XR_KHR_opengl_enable", "XR_MNDX_egl_enable", "XR_EXT_hand_tracking"
_START = "Start SteamVR, Meta Quest Link, Monado or another, and make it the active OpenXR runtime."


class Runtime:
    def __init__(self) -> None:
        try:
            offered = {extension.extension_name.decode() for extension in xr.enumerate_instance_extension_properties()}
        except xr.XrException:
            raise unavailable(f"no OpenXR runtime was found. {_START}") from None
        if OPENGL not in offered:
            raise unavailable(
                "the active OpenXR runtime can't take OpenGL pictures. Make SteamVR the active runtime: it drives "
                "most headsets, Windows Mixed Reality's included."
            )
        self.extensions = [name for name in (OPENGL, EGL, HAND_TRACKING) if name in offered]
        application = xr.ApplicationInfo(application_name="immviz", api_version=xr.Version(1, 0, 0))
        info = xr.InstanceCreateInfo(application_info=application, enabled_extension_names=self.extensions)
        try:
            self.instance = xr.create_instance(info)
        except xr.XrException as error:
            raise unavailable(f"the OpenXR runtime is not running ({describe(error)}). {_START}") from None
        properties = xr.get_instance_properties(self.instance)
        self.name = f"{properties.runtime_name.decode(errors='replace')} {properties.runtime_version}"
        try:
            self.system = xr.get_system(self.instance, xr.SystemGetInfo(form_factor=xr.FormFactor.HEAD_MOUNTED_DISPLAY))
            self.headset = xr.get_system_properties(self.instance, self.system).system_name.decode(errors="replace")
            self._views = xr.enumerate_view_configuration_views(self.instance, self.system, STEREO)
            modes = xr.enumerate_environment_blend_modes(self.instance, self.system, STEREO)
        except xr.XrException:
            self.close()
            raise unavailable(f"{self.name} finds no headset. Plug it in or start its link, and wake it.") from None
        self.blend_modes = [xr.EnvironmentBlendMode(mode) for mode in modes]

    def eye_size(self, scale: float, max_pixels: int = 1 << 62) -> Size:
        view = max(self._views, key=lambda view: view.recommended_image_rect_width)
        width, height = view.recommended_image_rect_width, view.recommended_image_rect_height
        most = min(view.max_image_rect_width / width, view.max_image_rect_height / height)
        factor = min(scale, most, (max_pixels / (width * height)) ** 0.5)
        return max(int(width * factor), 16), max(int(height * factor), 16)

    def blend_mode(self, passthrough: bool) -> xr.EnvironmentBlendMode:
        """The blend mode to use: opaque unless `passthrough` is asked for, as far as the runtime offers the choice."""
        modes = xr.EnvironmentBlendMode
        preferred = (modes.ALPHA_BLEND, modes.ADDITIVE) if passthrough else (modes.OPAQUE,)
        return next((mode for mode in preferred if mode in self.blend_modes), self.blend_modes[0])

    def summary(self) -> str:
        width, height = self.eye_size(1)
        features = {
            "hand tracking": HAND_TRACKING in self.extensions,
            "passthrough": self.blend_mode(True) != xr.EnvironmentBlendMode.OPAQUE,
        }
        offers = "; ".join(name if has else f"no {name}" for name, has in features.items())
        return f"{self.name}; {self.headset}; {width}x{height} an eye; {offers}"

    def close(self) -> None:
        with contextlib.suppress(xr.XrException):
            xr.destroy_instance(self.instance)


def describe(error: BaseException) -> str:
    return type(error).__name__.removesuffix("Error")


def check(result: xr.Result) -> None:
    """Raises the error of a raw call. Each frame uses those, as they skip pyopenxr's allocations."""
    if result.value < 0:
        raise xr.check_result(result)
