"""What the tests of released behaviour share. A release's `make.py` uses it too, so it needs nothing private."""

import contextlib
import dataclasses
import inspect
import io
import json
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock
from urllib.parse import urlsplit

import polars as pl
from polars.testing import assert_frame_equal
from websockets.sync import client

import immviz
from immviz.cli import immviz as commands

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/SHA256SUMS"))
PATIENCE_SECONDS = 120
"""Only a guard against a hang."""
_SHORTHAND_KEYS = ("field", "type", "url")


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def read_json_lines(path):
    return [json.loads(line) for line in Path(path).read_text("utf-8").splitlines()]


def assert_includes(found, released, path="value"):
    """Asserts that `found` has all of a released JSON value. It may have more keys, and may write shorthand out."""
    if isinstance(released, str) and isinstance(found, dict):
        assert found in [{key: released} for key in _SHORTHAND_KEYS], path
    elif isinstance(released, dict):
        assert isinstance(found, dict) and released.keys() <= found.keys(), f"{path}: {found} lacks keys of {released}"
        for key, part in released.items():
            assert_includes(found[key], part, f"{path}.{key}")
    elif isinstance(released, list):
        assert isinstance(found, list) and len(found) == len(released), f"{path}: {found} != {released}"
        for index, part in enumerate(released):
            assert_includes(found[index], part, f"{path}[{index}]")
    elif isinstance(released, float):
        assert abs(found - released) < 1e-6, f"{path}: {found} != {released}"
    else:
        assert found == released, f"{path}: {found} != {released}"


def assert_same_marks(found, released):
    """Compares two outputs of `immviz marks`. Columns may be added at the end."""
    found, released = (pl.read_csv(io.StringIO(text), infer_schema_length=None) for text in (found, released))
    assert_frame_equal(found[:, : released.width], released, check_dtypes=False, abs_tol=1e-4)


def public_names():
    """Yields each public name and member, with its signature if it has one."""
    # Attributes that a constructor sets are not on the class.
    pointer = immviz.Pointer(**dict.fromkeys(field.name for field in dataclasses.fields(immviz.Pointer)))
    session = immviz.Session(*(Mock() for _ in inspect.signature(immviz.Session).parameters))
    errors = immviz.InputError(), immviz.MachineError()
    instances = immviz.Scene(), session, immviz.Tool(None, {}), pointer, immviz.Drawing(), *errors
    by_class = {type(each): each for each in instances}
    for name in immviz.__all__:
        exported = getattr(immviz, name)
        is_class = isinstance(exported, type)
        yield name if is_class and name not in ("Scene", "Tool") else _described(name, exported)
        for member in dir(by_class[exported]) if is_class else ():
            if not member.startswith("_") and not hasattr(Exception, member):
                yield _described(f"{name}.{member}", getattr(exported, member, None))


def _described(name, member):
    if not callable(member):
        return name
    signature = inspect.signature(member)
    given = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return name + str(inspect.Signature(given))


def command_line():
    """Yields a description of each argument and flag of each command."""
    for name, command in {"": commands, **commands.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for parameter in command.params:
            info = parameter.to_info_dict()
            for spelling in [arguments.index(parameter)] if parameter in arguments else parameter.opts:
                yield {
                    "command": name,
                    "parameter": spelling,
                    **{key: info.get(key) for key in ("required", "nargs", "multiple", "is_flag", "default")},
                    **{key: info["type"].get(key) for key in ("min", "max")},
                    "choices": list(info["type"].get("choices", ())),
                }


@contextlib.contextmanager
def serving(*arguments):
    """Runs `immviz serve` on a free loopback port, and gives its invitations under "edit" and "view"."""
    command = [sys.executable, "-m", "immviz", "serve", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield dict(server.stdout.readline().strip().split(": ") for _ in range(2))
        finally:
            server.kill()


def connect(invitation, **headers):
    url = urlsplit(invitation)
    headers = {"Authorization": f"Bearer {url.path[1:]}"} | headers
    options = {"proxy": None, "open_timeout": PATIENCE_SECONDS, "ping_interval": None, "max_queue": None}
    return client.connect(f"ws://{url.netloc}/", additional_headers=headers, **options)
