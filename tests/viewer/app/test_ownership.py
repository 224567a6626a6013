"""Each owner of state is its only writer, and a built-in tool is a model of keys and a module."""

import ast
from importlib import import_module

import pytest

from immviz.spec.tool import PLUGINS, TOOLS
from immviz_viewer.tools.core.base import SpecTool
from support import ROOT

OWNERS = {"document", "live", "layout", "compiler", "clocks", "saver"}


def names_on_the_way(target):
    """For `a.b.c[0].d`, the names `c`, `b` and `a`: the objects whose contents an assignment changes."""
    while isinstance(target, ast.Attribute | ast.Subscript):
        target = target.value
        yield getattr(target, "attr", getattr(target, "id", "")).lstrip("_")


def test_nobody_assigns_to_another_owners_attributes():
    paths = [*(ROOT / "viewer").rglob("*.py"), *(ROOT / "immviz/api").glob("*.py")]
    writes = [
        f"{path.name}:{node.lineno}"
        for path in paths
        if "gpu" not in path.relative_to(ROOT).parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(getattr(node, "ctx", None), ast.Store) and OWNERS & set(names_on_the_way(node))
    ]
    assert len(paths) > 50 and writes == []


@pytest.mark.parametrize("name", [name for name in TOOLS if name not in PLUGINS])
def test_each_model_of_keys_has_its_tool(name):
    tool = getattr(import_module(f"immviz_viewer.tools.{name}"), f"{name.capitalize()}Tool")
    assert issubclass(tool, SpecTool) and tool.__orig_bases__[0].__args__ == (TOOLS[name],)
