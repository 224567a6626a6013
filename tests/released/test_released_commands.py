"""The command line keeps its commands, flags, outputs, exit statuses and environment variables."""

import hashlib
import json
import re
import socket
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import immviz
from releases import assert_includes, assert_same_marks, command_line, read_json, read_json_lines, serving
from support import cli, process, write_spec


@pytest.fixture
def outputs(release, monkeypatch):
    """Gives a function that runs a command in each recorded way, and pairs today's output with the release's."""
    monkeypatch.chdir(release / "scenes")

    def run(start):
        pairs = []
        for command, released in read_json(release / "outputs.json").items():
            if command.startswith(start):
                result = cli(*command.split())
                assert result.exit_code == released["status"], f"{command}: {result.stderr}"
                pairs.append((result.stdout, released["stdout"]))
        assert pairs
        return pairs

    return run


def test_every_released_argument_and_flag_is_kept(release):
    today = {(each["command"], each["parameter"]): each for each in command_line()}
    released = {(each["command"], each["parameter"]): each for each in read_json_lines(release / "command_line.jsonl")}
    for key, parameter in released.items():
        assert set(parameter.pop("choices")) <= set(today[key].pop("choices")), key
        assert today[key] == parameter
    commands = {command for command, _ in released}
    assert [key for key in today.keys() - released.keys() if key[0] in commands and today[key]["required"]] == []


def test_help_and_version():
    assert cli("-h").exit_code == cli("view", "--help").exit_code == 0
    assert cli("--version").stdout == f"immviz, version {immviz.__version__}\n"


def test_marks_are_where_the_release_put_them(outputs):
    for found, released in outputs("marks"):
        assert_same_marks(found, released)


def test_problems_keep_their_place_and_format(outputs):
    def without_message(text):
        return re.sub(r"no column .*\?", "MESSAGE", text)

    for found, released in outputs("validate"):
        if released.startswith("["):
            assert_includes(json.loads(without_message(found)), json.loads(without_message(released)))
        else:
            assert without_message(found) == without_message(released)


def test_describe_keeps_its_json(outputs):
    for found, released in outputs("describe"):
        assert_includes(json.loads(found), json.loads(released))


def test_bench_keeps_its_keys(outputs):
    for pair in outputs("bench"):
        found, released = ({key: type(value) for key, value in json.loads(text).items()} for text in pair)
        assert_includes(found, released)


def test_convert_prints_the_same_spec(outputs):
    for found, released in outputs("convert"):
        assert YAML(typ="safe").load(found) == YAML(typ="safe").load(released)


def test_suggest_prints_a_valid_spec(outputs):
    for found, _ in outputs("suggest"):
        Path("suggested.yaml").write_text(found, "utf-8")
        assert cli("validate", "suggested.yaml").exit_code == 0


def test_exit_statuses_and_the_adapter_variable():
    spec = write_spec({"a": [1, None]}, encoding={"x": "a"})
    warned = cli("validate", spec)
    assert warned.exit_code == 0 and "1 warning" in warned.stderr
    assert cli("validate", "absent.yaml").exit_code == 1
    assert cli("render", spec).exit_code == 2
    lacking = process("render", spec, "-o", "out.png", IMMVIZ_ADAPTER="no such adapter")
    assert lacking.returncode == 3 and "IMMVIZ_ADAPTER" in lacking.stderr


def test_the_variables_for_databases(monkeypatch):
    spec = write_spec(data={"sql": "SELECT my_function(1) AS a", "connection": "${ANY_NAME}"}, encoding={"x": "a"})
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ANY_NAME", f"mysql://me@127.0.0.1:{closed.getsockname()[1]}/db")
        assert "my_function is not known" in cli("validate", spec).stdout
        monkeypatch.setenv("IMMVIZ_SQL_FUNCTIONS", "other,my_function")
        assert "refused" in cli("validate", spec).stdout


def test_without_its_own_variable_the_state_folder_follows_xdg(monkeypatch, tmp_path):
    monkeypatch.delenv("IMMVIZ_STATE_DIR")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    spec = write_spec({"a": [1]}, encoding={"x": "a"})
    with serving(spec):
        folder = hashlib.sha256(bytes(spec.resolve())).hexdigest()[:16]
        assert (tmp_path / "immviz/rooms" / folder / "room.json").exists()
