"""The plan: buffers, pipelines, uniform blocks, selection programs and guides, as plain data."""
