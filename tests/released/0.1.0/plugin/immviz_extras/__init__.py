"""A geometry and a tool for immviz."""
