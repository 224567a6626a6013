"""The render plan: buffers, shaders and draws as plain data."""
