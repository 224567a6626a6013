"""The OpenXR host. Only its modules import pyopenxr, which is an extra: call `require_openxr` first."""

import os
import sys

from immviz.problems import MachineError


def unavailable(cause: str) -> MachineError:
    return MachineError(f"{cause} Without a headset, use `immviz view`, or `immviz view --simulate-xr`.")


def require_openxr() -> None:
    if sys.platform == "darwin":
        raise unavailable("macOS has no OpenXR runtime. Headsets need Windows or Linux.")
    os.environ.setdefault("XR_LOADER_DEBUG", "none")  # our own messages say the same more plainly
    try:
        import xr  # noqa: F401
    except (ImportError, OSError, AttributeError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "xr":
            raise unavailable('pyopenxr is not installed. Install immviz with its "xr" extra.') from None
        fix = "Install the graphics driver; on Debian and Ubuntu, `sudo apt install libgl1 libegl1`."
        if sys.platform == "win32":
            fix = """Install the graphics driver and the Visual C++ Redistributable, and immviz's "xr" extra again."""
        raise unavailable(f"OpenXR or OpenGL can't be loaded ({error}). {fix}") from None
