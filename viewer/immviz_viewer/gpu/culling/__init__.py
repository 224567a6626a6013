"""Occlusion culling of large batches."""
