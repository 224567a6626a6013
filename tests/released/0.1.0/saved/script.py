"""Shows a table from memory, and writes down the scene as it first appears."""

import json
from pathlib import Path

import immviz


def report(session, seconds):
    Path("opened.json").write_text(json.dumps(session.scene.to_dict()))
    session.close()


scene = immviz.Scene({"a": [1, 2, 3], "b": [3, 1, 2]}).view("cloud", x="a", y="b").view("strip", x="b")
if __name__ == "__main__":
    scene.on_frame(report).show(size=(160, 120))
