"""The Python API. What is public is what `immviz/__init__.py` lists."""
