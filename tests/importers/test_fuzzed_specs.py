"""The JSON and YAML readers against other parsers, and whether each position points at the right text."""

import io
import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from immviz.problems import InputError
from immviz.spec.load import read_document, read_text
from immviz.spec.normalise import in_views
from immviz.storage.saving import save_spec

TRICKY = [
    "// x",
    "/* x */",
    ",]",
    "none",
    'a"b',
    "\\",
    "é😀",
    "a: b",
    "# x",
    "",
    " a",
    "1",
    "null",
    "a\nb",
    "\u2028",
    "\x85",
]
TEXTS = st.sampled_from(TRICKY) | st.text(max_size=3)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXTS
VALUES = st.recursive(
    SCALARS, lambda each: st.lists(each, max_size=3) | st.dictionaries(TEXTS, each, max_size=3), max_leaves=6
)
SPECS = st.dictionaries(TEXTS, VALUES, min_size=1, max_size=3)
GAPS = ["", "", " ", "\n\t", ' // @{} "[,\n', '/* @{} ]"// */', "/* @{}\n * 😀 */ "]
JUNK = [
    *"[]{},:\"'#&*!|>%@`-?\\/\n\t\0\x85\u2028\ufeff",
    "/*",
    "//",
    "---",
    "...",
    "<<: ",
    "&a ",
    "*a",
    '"\\U00110000"',
    '"\\x',
    "9" * 5000,
]


def lenient_json(value, chance):
    """The value as JSON with comments and trailing commas, and the offset of each value and each key."""
    text, offsets = "", {}

    def add(token, place=None):
        nonlocal text
        text += chance.choice(GAPS).format(f"{len(text)};")
        offsets[place] = len(text)
        text += token

    def write(part, path):
        if not isinstance(part, dict | list):
            bare = part is None and chance.random() < 0.5
            return add("none" if bare else json.dumps(part, ensure_ascii=False), (path, False))
        is_list = isinstance(part, list)
        add("[" if is_list else "{", (path, False))
        for index, key in enumerate(range(len(part)) if is_list else part):
            if not is_list:
                add(json.dumps(key), ((*path, key), True))
                add(":")
            write(part[key], (*path, key))
            add("," if index < len(part) - 1 else chance.choice([",", ""]))
        return add("]" if is_list else "}")

    write(value, ())
    add("")
    del offsets[None]
    return text, offsets


def offset_of(text, position):
    line, column = position
    lines = text.split("\n")
    assert 1 <= line <= len(lines) and 1 <= column <= len(lines[line - 1]) + 1
    return sum(len(each) + 1 for each in lines[: line - 1]) + column - 1


def as_yaml(value, is_flow):
    yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style = is_flow
    yaml.representer.ignore_aliases = lambda _value: True
    yaml.dump(value, stream)
    return stream.getvalue()


@given(SPECS, st.randoms())
def test_lenient_json_has_its_value_and_exact_positions(value, chance):
    text, offsets = lenient_json(value, chance)
    document = read_text(Path("a.json"), text)
    assert json.dumps(document.value) == json.dumps(value)
    assert {place: offset_of(text, document.locate(*place)) for place in offsets} == offsets


@given(SPECS, st.randoms())
def test_a_fault_in_lenient_json_is_reported_where_it_is(value, chance):
    text, offsets = lenient_json(value, chance)
    at = chance.choice(list(offsets.values()))
    text = f"{text[:at]}?{text[at:]}"
    with pytest.raises(InputError) as refused:
        read_text(Path("a.json"), text)
    (problem,) = refused.value.problems
    assert offset_of(text, (problem.line, problem.column)) == at


@settings(max_examples=settings().max_examples // 2)
@given(SPECS, VALUES, st.randoms())
def test_saving_json_keeps_every_comment(value, other, chance):
    value, path = value | {"encoding": {"x": "a"}}, Path("a.json")
    text = lenient_json(value, chance)[0]
    path.write_text(text, encoding="utf-8")
    changed = {key: part if isinstance(part, dict | list) else other for key, part in value.items()} | {"title": other}
    for version in (changed, in_views(changed, []), changed):
        save_spec(path, version, {}, path.read_bytes())
        assert read_document(path).value == version
        assert sorted(re.findall(r"@\d+;", path.read_text(encoding="utf-8"))) == sorted(re.findall(r"@\d+;", text))


@given(SPECS, st.sampled_from([True, False, None]))
def test_yaml_reads_as_ruamel_reads_it_and_positions_point_at_their_text(value, is_flow):
    text = as_yaml(value, is_flow)
    document, yaml = read_text(Path("a.yaml"), text), YAML(typ="safe", pure=True)
    assert json.dumps(document.value) == json.dumps(yaml.load(text))

    def check(node, path):
        assert offset_of(text, document.locate(path, False)) == node.start_mark.index
        for index, item in enumerate(node.value if node.id != "scalar" else ()):
            if node.id == "mapping":
                assert offset_of(text, document.locate((*path, item[0].value), True)) == item[0].start_mark.index
            check(*((item[1], (*path, item[0].value)) if node.id == "mapping" else (item, (*path, index))))

    check(yaml.compose(text), ())


@given(SPECS, st.sampled_from(["json", "yaml"]), st.randoms())
def test_spoilt_text_is_read_or_refused_at_a_place_in_it(value, suffix, chance):
    text = json.dumps(value, indent=1) if suffix == "json" else as_yaml(value, chance.choice([True, False]))
    for _ in range(chance.randint(1, 3)):
        at = chance.randint(0, len(text))
        text = text[:at] + chance.choice([*JUNK, ""]) + text[at + chance.randint(0, 2) :]
    try:
        document = read_text(Path(f"a.{suffix}"), text)
    except InputError as error:
        problems = error.problems
    else:
        problems = document.duplicates
        offset_of(text, document.locate((next(iter(value)), 0), True))
    for problem in problems:
        offset_of(text, (problem.line, problem.column))
        assert problem.message.isprintable()


@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
def test_escapes_make_whole_characters_or_are_refused(name):
    assert read_text(Path(name), r'{"\ud83d\ude00": "\\ud800"}').value == {"😀": r"\ud800"}
    for escape in (r"\ud83d", r"\ude00\ud83d", r"\U00110000", r"\UFFFFFFFF"):
        with pytest.raises(InputError, match=rf"{name}:2:\d"):
            read_text(Path(name), f'{{"a":\n "{escape}"}}')
