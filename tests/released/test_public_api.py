"""The public Python names keep their members, arguments and defaults, and each is documented."""

import inspect
import re

import pytest

import immviz
from releases import public_names
from support import ROOT

MANUAL = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("python.md", "extending.md"))


def signatures(lines):
    """Maps each name to its parameters, or to None if it is not a function."""
    found = {}
    for line in lines:
        name, bracket, rest = line.partition("(")
        found[name] = inspect.signature(eval(f"lambda {rest[:-1]}: None")).parameters if bracket else None
    return found


def positional(parameters):
    return [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]


def test_every_released_name_keeps_its_arguments_and_defaults(release):
    today = signatures(public_names())
    for name, released in signatures((release / "public_names.txt").read_text().splitlines()).items():
        assert name in today and (released is None) == (today[name] is None), name
        if released is not None:
            assert all(today[name].get(key) == each for key, each in released.items()), name
            assert positional(today[name])[: len(positional(released))] == positional(released), name
            added = [each for key, each in today[name].items() if key not in released]
            assert all(each.default is not each.empty for each in added), name


def test_only_the_public_names_are_listed():
    assert dir(immviz) == sorted(immviz.__all__)


def test_every_public_name_is_documented():
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))
    in_examples = set(re.findall(r"immviz\.(\w+)", MANUAL))
    names = {name for line in public_names() for name in re.findall(r"\b[A-Za-z_]\w*", re.sub(r"=[^,)]+", "", line))}
    assert names - documented - in_examples == set()


def test_an_error_says_where_each_problem_is(tmp_path):
    (path := tmp_path / "spec.yaml").write_text("title: A\ntheme: drak\n")
    with pytest.raises(immviz.InputError) as raised:
        immviz.load(path)
    (problem,) = raised.value.problems
    assert (problem.file, problem.line, problem.column, problem.path) == (str(path), 2, 8, ("theme",))
    assert '"dark"' in problem.message and str(problem) == str(raised.value)
