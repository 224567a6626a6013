from pathlib import Path

import immviz

immviz.register_geometry(
    "cross", Path(__file__).with_name("cross.wgsl"), channels=["width", "height", "depth", "size"], parts=3
)
