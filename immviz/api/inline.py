"""Showing a scene in a notebook's cell."""

import io
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

from immviz import viewer
from immviz.api.callbacks import CallbackRunner

_SIZE = (800, 500)
Connect = Callable[["viewer.App"], CallbackRunner]


def is_in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@viewer.minding_gpu()
def show(opened: "viewer.OpenedScene", size: tuple[int, int] | None, connect: Connect) -> "viewer.App":
    """Displays a widget, or without jupyter_rfb a picture. `connect` is called before the first frame."""
    if find_spec("jupyter_rfb") is None:
        from PIL import Image

        connect(app := viewer.still(opened))
        app.sync()
        Image.fromarray(viewer.offscreen().render(app, size or _SIZE)[..., :3]).save(png := io.BytesIO(), "PNG")
        display = import_module("IPython.display")
        display.display(display.Image(png.getvalue()))
        print('For an interactive view, install immviz with its "notebook" extra.', file=sys.stderr)
        return app
    widget = viewer.notebook_view(opened, size or _SIZE)
    runner = connect(widget.app)
    runner.redraw, runner.end = widget.request_draw, widget.close
    widget.start()
    return widget.app
