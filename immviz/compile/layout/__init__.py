"""Stage 4: places the views, and lays out their guides."""
