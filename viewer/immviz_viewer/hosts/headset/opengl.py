"""A hidden OpenGL context, through which the runtime takes pictures."""

import ctypes
import os
import sys
from ctypes import POINTER, byref, c_int, c_uint, c_void_p, cast
from typing import Any

import xr

from immviz_viewer.camera import Size
from immviz_viewer.hosts.headset import unavailable
from immviz_viewer.hosts.headset.runtime import EGL, Runtime
from immviz_viewer.hosts.window import start_glfw

SRGB8_ALPHA8 = 0x8C43
_TEXTURE_2D, _RGBA, _UNSIGNED_BYTE, _UNPACK_ROW_LENGTH = 0x0DE1, 0x1908, 0x1401, 0x0CF2
_GLX_VISUAL_ID, _GLX_SCREEN, _GLX_FBCONFIG_ID = 0x800B, 0x800C, 0x8013
_EGL_CONFIG_ID, _EGL_NONE = 0x3028, 0x3038


class OpenGl:
    def __init__(self, runtime: Runtime) -> None:
        # OpenXR requires this call before a session is made.
        needed = xr.get_opengl_graphics_requirements_khr(runtime.instance, runtime.system).min_api_version_supported
        version = max((3, 3), (needed.major, needed.minor))
        glfw = self._glfw = start_glfw()
        on_linux = sys.platform == "linux"
        uses_egl = on_linux and (glfw.get_platform() == glfw.PLATFORM_WAYLAND or os.environ.get("IMMVIZ_GL") == "egl")
        if uses_egl and EGL not in runtime.extensions:
            raise unavailable(f"{runtime.name} can't use EGL. Run under X11 or XWayland, with DISPLAY set.")
        glfw.default_window_hints()
        glfw.window_hint(glfw.VISIBLE, False)
        glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, version[0])
        glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, version[1])
        glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
        glfw.window_hint(glfw.CONTEXT_CREATION_API, glfw.EGL_CONTEXT_API if uses_egl else glfw.NATIVE_CONTEXT_API)
        self._window = glfw.create_window(16, 16, "immviz OpenXR context", None, None)
        if not self._window:
            raise unavailable(f"OpenGL {version[0]}.{version[1]} is not available. Update the graphics driver.")
        self.make_current()
        self.binding = self._egl_binding() if uses_egl else self._glx_binding() if on_linux else _wgl_binding()
        self._bind_texture = self._function("glBindTexture", None, c_uint, c_uint)
        self._pixel_store = self._function("glPixelStorei", None, c_uint, c_int)
        self._sub_image = self._function("glTexSubImage2D", None, c_uint, *[c_int] * 5, c_uint, c_uint, c_void_p)
        self.finish = self._function("glFinish", None)

    def make_current(self) -> None:
        self._glfw.make_context_current(self._window)

    def upload(self, texture: int, size: Size, address: int, row_pixels: int) -> None:
        self._bind_texture(_TEXTURE_2D, texture)
        self._pixel_store(_UNPACK_ROW_LENGTH, row_pixels)
        self._sub_image(_TEXTURE_2D, 0, 0, 0, *size, _RGBA, _UNSIGNED_BYTE, address)
        self._bind_texture(_TEXTURE_2D, 0)

    def close(self) -> None:
        self._glfw.destroy_window(self._window)

    def _function(self, name: str, result: Any, *arguments: Any) -> Any:
        # Straight from the driver: PyOpenGL's checks are slow, and trip on the errors that SteamVR leaves set.
        return ctypes.CFUNCTYPE(result, *arguments)(self._glfw.get_proc_address(name))

    def _glx_binding(self) -> Any:
        display = self._glfw.get_x11_display()
        context = self._function("glXGetCurrentContext", c_void_p)()
        identity, screen, visual, found = c_int(), c_int(), c_int(), c_int()
        query = self._function("glXQueryContext", c_int, c_void_p, c_void_p, c_int, c_void_p)
        query(display, context, _GLX_FBCONFIG_ID, byref(identity))
        query(display, context, _GLX_SCREEN, byref(screen))
        choose = self._function("glXChooseFBConfig", POINTER(c_void_p), c_void_p, c_int, c_void_p, c_void_p)
        config = choose(display, screen, (c_int * 3)(_GLX_FBCONFIG_ID, identity, 0), byref(found))[0]
        attribute = self._function("glXGetFBConfigAttrib", c_int, c_void_p, c_void_p, c_int, c_void_p)
        attribute(display, config, _GLX_VISUAL_ID, byref(visual))
        drawable = self._function("glXGetCurrentDrawable", ctypes.c_ulong)()
        pointers = {"x_display": display, "glx_fbconfig": config, "glx_context": context}
        return _filled(xr.GraphicsBindingOpenGLXlibKHR(visualid=visual.value, glx_drawable=drawable), pointers)

    def _egl_binding(self) -> Any:
        display = self._function("eglGetCurrentDisplay", c_void_p)()
        context = self._function("eglGetCurrentContext", c_void_p)()
        identity, found, config = c_int(), c_int(), c_void_p()
        query = self._function("eglQueryContext", c_uint, c_void_p, c_void_p, c_int, c_void_p)
        query(display, context, _EGL_CONFIG_ID, byref(identity))
        choose = self._function("eglChooseConfig", c_uint, c_void_p, c_void_p, c_void_p, c_int, c_void_p)
        choose(display, (c_int * 3)(_EGL_CONFIG_ID, identity, _EGL_NONE), byref(config), 1, byref(found))
        loader = self._glfw.get_proc_address("eglGetProcAddress")
        pointers = {"get_proc_address": loader, "display": display, "config": config.value, "context": context}
        return _filled(xr.GraphicsBindingEGLMNDX(), pointers)


def _wgl_binding() -> Any:
    from OpenGL import WGL

    binding = xr.GraphicsBindingOpenGLWin32KHR()
    binding.h_dc, binding.h_glrc = WGL.wglGetCurrentDC(), WGL.wglGetCurrentContext()
    return binding


def _filled(binding: Any, pointers: dict[str, int | None]) -> Any:
    types = dict(binding._fields_)
    for name, address in pointers.items():
        setattr(binding, name, cast(address or 0, types[name]))
    return binding
