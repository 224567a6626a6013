"""Where a scene is shown: a window, a headset or a file."""
