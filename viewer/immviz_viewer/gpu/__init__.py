"""Executes any RenderPlan. The only caller of wgpu."""
