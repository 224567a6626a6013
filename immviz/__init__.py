"""Immersive analytics from a short spec.

The public surface is the spec, the command line and the names in `__all__`. Every submodule is private.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Drawing",
    "InputError",
    "MachineError",
    "Pointer",
    "Scene",
    "Session",
    "Tool",
    "__version__",
    "load",
    "register_geometry",
    "register_tool",
]

if TYPE_CHECKING:
    from immviz.api.extending import Tool, register_geometry, register_tool
    from immviz.api.scene import Scene, Session, load
    from immviz.pointing import Drawing, Pointer
    from immviz.problems import InputError, MachineError
else:  # on first use, so that the command line never waits for them
    _HOMES = {
        "api.extending": ("Tool", "register_geometry", "register_tool"),
        "api.scene": ("Scene", "Session", "load"),
        "pointing": ("Drawing", "Pointer"),
        "problems": ("InputError", "MachineError"),
    }

    def __getattr__(name):
        from importlib import import_module

        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"immviz.{home}"), name)
        raise AttributeError(f"module 'immviz' has no attribute {name!r}")

    def __dir__():
        return __all__
