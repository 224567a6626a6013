"""Showing a scene in a notebook's cell."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec

from immviz import viewer
from immviz.api.session import Callbacks, Session, session_of

_SIZE = (800, 500)


def is_in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@viewer.minding_gpu()
def show(live: "viewer.LiveScene", callbacks: Callbacks, size: tuple[int, int] | None) -> Session:
    display = import_module("IPython.display")
    if find_spec("jupyter_rfb") is None:
        from PIL import Image

        session = session_of(still := viewer.still(live), callbacks)
        still.sync()
        Image.fromarray(viewer.offscreen().render(still, size or _SIZE)[..., :3]).save(png := io.BytesIO(), "PNG")
        display.display(display.Image(png.getvalue()))
        print('For an interactive view, install immviz with its "notebook" extra.', file=sys.stderr)
        return session
    widget = viewer.notebook_view(live, size or _SIZE)
    session = session_of(widget.show, callbacks)
    session._redraw, session._end = widget.request_draw, widget.close
    widget.start()
    return session
