"""The panel. Only `docked`, `held` and `host` may be imported before it opens, as the rest load imgui."""
