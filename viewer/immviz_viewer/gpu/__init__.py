"""Executes any RenderPlan, and is the only caller of wgpu. Its folders match those of the shaders, in wgsl/."""
