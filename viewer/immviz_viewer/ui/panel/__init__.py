"""The panel. Only `docked` and `handheld` may be imported before it opens, as the rest load imgui."""
