"""The device, shaders, pipelines, buffers and render targets."""
