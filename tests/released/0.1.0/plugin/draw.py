"""Registers two geometries, and draws them beside the package's, with marks that are filtered and selected."""

from pathlib import Path

import immviz
from immviz.cli import main

HERE = Path(__file__).parent
immviz.register_geometry("stem", HERE / "shaders/stem.wgsl", channels=["width", "size"], size=0.02, parts=2, rises=True)
immviz.register_geometry("wedge", HERE / "shaders/wedge.wgsl", channels=["width", "y2"], rises=True)
immviz.load(HERE / "geometries.yaml").render("geometries.png", size=(480, 180))
main()
