"""What is public is supported for good, so a change to it must be made here too, on purpose."""

import dataclasses
import inspect
import re
from unittest.mock import Mock

import pytest

import immviz
from support import ROOT

SURFACE = """
Drawing
Drawing.label(at, text, *, view=None)
Drawing.line(points, *, view=None, color=None, width=2)
InputError
InputError.problems
MachineError
Pointer
Pointer.direction
Pointer.name
Pointer.origin
Pointer.position
Pointer.select
Pointer.squeeze
Pointer.tip
Pointer.vibrate(strength=0.5, seconds=0.03)
Pointer.view
Scene(data=None, **keys)
Scene.brush(shape, **keys)
Scene.compound(type, name=None, **keys)
Scene.configure(**keys)
Scene.dataset(name, data)
Scene.filter(field=None, **keys)
Scene.link(from_, to, **keys)
Scene.on_frame(function)
Scene.on_select(function)
Scene.render(path=None, *, size=(1280, 720), stereo=False, orbit=False, seconds=None, fps=None, replay=None)
Scene.save(path)
Scene.selection(view=None)
Scene.show(*, size=None, window=False)
Scene.to_dict()
Scene.tool(type, **keys)
Scene.transform(**keys)
Scene.view(name=None, **keys)
Scene.xr(*, passthrough=False, resolution_scale=1.0, window='mirror')
Session
Session.close()
Session.move(view, *, position=None, rotation=None, scale=None)
Session.scene
Session.selection(view=None)
Session.update(scene)
Session.views
Tool(session, options)
Tool.drag(pointer)
Tool.draw(drawing)
Tool.hover(pointers)
Tool.options
Tool.press(pointer)
Tool.release(pointer)
Tool.session
__version__
load(path)
register_geometry(name, shader, *, channels=(), size=0.005, parts=1, rises=False)
register_tool(name, tool)
"""
MANUAL = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("python.md", "extending.md"))


def instances():
    """Attributes that a constructor sets are not on the class."""
    pointer = immviz.Pointer(**dict.fromkeys(field.name for field in dataclasses.fields(immviz.Pointer)))
    errors = immviz.InputError(), immviz.MachineError()
    return immviz.Scene(), immviz.Session(Mock(), None), immviz.Tool(None, {}), pointer, immviz.Drawing(), *errors


def described(name, member):
    if not callable(member):
        return name
    signature = inspect.signature(member)
    given = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return name + str(inspect.Signature(given))


def surface():
    by_class = {type(each): each for each in instances()}
    for name in immviz.__all__:
        exported = getattr(immviz, name)
        is_class = isinstance(exported, type)
        yield name if is_class and name not in ("Scene", "Tool") else described(name, exported)
        for member in dir(by_class[exported]) if is_class else ():
            if not member.startswith("_") and not hasattr(Exception, member):
                yield described(f"{name}.{member}", getattr(exported, member, None))


def test_the_public_surface_is_as_promised():
    assert list(surface()) == SURFACE.strip().splitlines()
    assert dir(immviz) == sorted(immviz.__all__)


def test_every_public_name_is_documented():
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))
    in_examples = set(re.findall(r"immviz\.(\w+)", MANUAL))
    names = {name for line in surface() for name in re.findall(r"\b[A-Za-z_]\w*", re.sub(r"=[^,)]+", "", line))}
    assert names - documented - in_examples == set()


def test_an_error_says_where_each_problem_is(tmp_path):
    (path := tmp_path / "spec.yaml").write_text("title: A\ntheme: drak\n")
    with pytest.raises(immviz.InputError) as raised:
        immviz.load(path)
    (problem,) = raised.value.problems
    assert (problem.file, problem.line, problem.column, problem.path) == (str(path), 2, 8, ("theme",))
    assert '"dark"' in problem.message and str(problem) == str(raised.value)
