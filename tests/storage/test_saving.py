import codecs
import errno
import json
import re
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from immviz.editing.merge import differences
from immviz.editing.values import same
from immviz.problems import InputError
from immviz.spec.edits import Edit, edited
from immviz.spec.load import read_document
from immviz.spec.normalise import in_views
from immviz.storage import atomic
from immviz.storage.saving import ChangedMeanwhileError, save_spec

EXAMPLES = sorted((Path(__file__).parents[2] / "spec_examples").glob("*.*"))
# A comment that starts with @ names the path of its key.
AWKWARD = [
    """\
%YAML 1.2
---
# @title
title: 'It''s # no comment'   # @title
base: &base {field: a, scale: &scale {type: log}}  # @base
frame:
    size: [1,   # @frame.size
           2]
    empty:
    # @frame.outline
    outline: !!str 12

encoding: &all
    x: *base  # @encoding.x
    y:  # @encoding.y
        <<: *base  # @encoding.y
        title: "é😀"  # @encoding.y.title
    z: {<<: [*scale, *base], flag}
after: *all
sql: |  # @sql
    select 1 # text

    from t
folded: >-
    one
    two

list:
- - 1
  - 2
-
  a: 1
- &item
  b: 2
- [k: v]
-
...
# @
""",
    """\
# @
{
  data: a.csv,  # @data
  # @encoding
  encoding: {  # @encoding
    x: mpg,  # @encoding.x
    "y": {field: w},
  },
  tools: [brush, probe]
}""",
    "  data: a.csv # @data\n  encoding:\n   x: a\n    b\n"
    "   # @encoding.y\n   y: &y b\n  title: *y\n  sql: |+\n   a\n\n",
]
VIEWS = """\
views:
  # the first
  - name: a  # A
    encoding: {x: p}

  # the second
  - name: b  # B
    encoding:
      x: q  # Q
"""
ONE_VIEW = """\
# Cars
data: cars.csv
# where
frame: polar  # round
encoding:
  x: mpg  # thirst
theme: light
"""


def save(path, value):
    save_spec(path, value, {}, path.read_bytes())


def saved(text, change, name="spec.yaml"):
    path = Path(name)
    path.write_bytes(text.encode())
    old = read_document(path).value
    value = change(old) if callable(change) else edited(old, change)
    save(path, value)
    assert same(read_document(path).value, value)
    return path.read_bytes().decode()


def commented(example):
    lines, top = [], ""
    for line in example.read_text(encoding="utf-8").splitlines():
        if key := re.match(r"(\w+):", line):
            top = key[1]
            lines += [f"# @{top} above", f"{line}  # @{top} beside"]
        elif top == "encoding" and (key := re.match(r"  (\w+):", line)):
            lines.append(f"{line} # @{top}.{key[1]} beside")
        else:
            lines.append(line)
    return "\n".join(lines) + "\n"


def paths_in(value, path=()):
    for step, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, step)
        yield from paths_in(item, (*path, step))


KEYS = st.sampled_from(["x", "field", "name", "a b", "<<", "1", "#", ""])
TRICKY = ["mpg", "no", "1e3", "a: b", "a, b", "#fff", "", " a", "a\nb\n", "'\"", "~"]
TEXTS = st.sampled_from(TRICKY) | st.text(max_size=3)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 9) | st.floats() | TEXTS | st.just("long " * 30),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


def changed(data, value):
    path = data.draw(st.sampled_from([*paths_in(value)] or [("x",)]))
    op = data.draw(st.sampled_from(["set", "remove", "add"]))
    if op != "add":
        return edited(value, [Edit(path, data.draw(VALUES), op)])
    if isinstance(path[-1], int):
        return edited(value, [Edit(path, data.draw(VALUES), "insert")])
    return edited(value, [Edit((*path[:-1], data.draw(KEYS)), data.draw(VALUES))])


@pytest.mark.parametrize("texts", [AWKWARD, [commented(path) for path in EXAMPLES if path.suffix == ".yaml"]])
@settings(max_examples=30)
@given(data=st.data())
def test_any_edits_read_back_and_keep_comments(texts, data):
    text, path = data.draw(st.sampled_from(texts)), Path("spec.yaml")
    path.write_text(text, encoding="utf-8")
    value = read_document(path).value
    comments = {match[0]: tuple(filter(None, match[1].split("."))) for match in re.finditer(r"# @(\S*).*", text)}
    for _ in range(2):
        before = value
        for _ in range(data.draw(st.integers(1, 3))):
            value = changed(data, value)
        assert same(edited(before, differences(before, value)), value)
        is_regrouped = "views" not in value and "encoding" in value and data.draw(st.booleans())
        present = {(), *paths_in(value)}
        comments = {comment: key for comment, key in comments.items() if key in present}
        for version in [in_views(value, []), value] if is_regrouped else [value]:
            save(path, version)
            assert same(read_document(path).value, version)
            now = path.read_text(encoding="utf-8")
            assert all(f"{comment}\n" in f"{now}\n" for comment in comments)
            assert ("%YAML" in now) == ("%YAML" in text), "the whole text was written anew"


@settings(max_examples=30)
@given(data=st.data(), indent=st.sampled_from([None, 2, "\t"]))
def test_any_edits_of_json_read_back(data, indent):
    text = json.dumps(read_document(data.draw(st.sampled_from(EXAMPLES))).value, indent=indent)
    assert saved(f"\n{text}", lambda value: changed(data, changed(data, value)), "spec.json").startswith("\n")


@pytest.mark.parametrize("text", AWKWARD)
def test_only_the_changed_line_changes(text):
    assert saved(text, []) == text
    assert re.sub(r",?\n *theme: light", "", saved(text, [Edit(("theme",), "light")])) == text


def test_shorthand_keeps_its_comment():
    text = saved(ONE_VIEW, [Edit(("encoding", "x", "scale", "domain"), [0, 50.5])])
    assert text == ONE_VIEW.replace("x: mpg", "x: {field: mpg, scale: {domain: [0, 50.5]}}")


def test_views_take_their_comments_along():
    _, first, second = re.split(r"\n+(?=  # the)", VIEWS.rstrip())
    assert saved(VIEWS, lambda old: {"views": old["views"][::-1]}) == f"views:\n{second}\n\n{first}\n"
    edits = [Edit(("views", 0), op="remove"), Edit(("views", 0, "name"), "c")]
    assert saved(VIEWS, edits) == f"views:\n{second}\n".replace("name: b", "name: c")
    added = saved(VIEWS, [Edit(("views", 1), {"name": "n", "frame": {"position": [0, 1, 2]}}, "insert")])
    assert added == f"views:\n{first}\n\n  - name: n\n    frame: {{position: [0, 1, 2]}}\n\n{second}\n"


def test_one_view_moves_into_views_and_back():
    text = saved(ONE_VIEW, lambda old: in_views(old, []))
    assert "views:\n    # where\n  - frame: polar  # round\n    encoding:\n      x: mpg  # thirst\ntheme" in text
    assert saved(text, lambda old: {"data": "cars.csv", "theme": "light"} | old["views"][0]) == ONE_VIEW


def test_changing_an_anchor_leaves_its_aliases_their_values():
    text = "a: &a {k: 1, j: 2}\nb: *a  # b\nc: {<<: *a}\n"
    assert saved(text, [Edit(("a", "k"), 3)]) == "a: &a {k: 3, j: 2}\nb: {k: 1, j: 2}  # b\nc: {<<: *a, k: 1}\n"


def test_json_keeps_its_layout():
    text = '{\n\t"data" : "é.csv",\n\t"frame": {"size": [1.50, 1]},\n\t"encoding": {\n\t\t"x": "a"\n\t}\n}\n'
    edits = [Edit(("frame", "position"), [0, 1, 2]), Edit(("encoding", "y"), "b")]
    expected = text.replace("1]}", '1], "position": [0, 1, 2]}').replace('"a"', '"a",\n\t\t"y": "b"')
    assert saved(text, edits, "spec.json") == expected
    moved = saved(text, lambda old: in_views(old, []), "spec.json")
    assert '\t"views": [\n\t\t{\n\t\t\t"frame": {"size": [1.50, 1]},\n' in moved
    assert saved(moved, lambda old: {"data": "é.csv"} | old["views"][0], "spec.json") == text


@pytest.mark.parametrize(("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"\xfe\xff", "utf-16-be")])
@pytest.mark.parametrize("text", ["a: 'é'\r\nb: 1\r\n", "a: 'é'\r\n\n\nb: 1", "b: 1\ra: 'é'\r"])
def test_encoding_quotes_and_line_ends_are_kept(mark, encoding, text):
    path = Path("spec.yaml")
    path.write_bytes(mark + text.encode(encoding))
    save(path, {"a": "ü", "b": 1})
    assert path.read_bytes() == mark + text.replace("é", "ü").encode(encoding)


def test_what_cannot_be_spliced_keeps_its_comments():
    assert "# why" in saved("? a\n: 1  # why\n? b\n: 2\n", [Edit(("a",), {"k": [{"j": 1}]}), Edit(("b",), op="remove")])


def test_a_change_by_someone_else_is_not_overwritten_unasked():
    path = Path("spec.yaml")
    path.write_text("a: 1  # theirs\n")
    with pytest.raises(ChangedMeanwhileError, match="has appeared"):
        save_spec(path, {"a": 2}, {})
    save_spec(path, {"a": 2}, {}, path.read_bytes())
    known = path.read_bytes()
    path.unlink()
    with pytest.raises(ChangedMeanwhileError, match="has gone"):
        save_spec(path, {"a": 3}, {}, known)
    path.write_text("a: [  # theirs\n")
    with pytest.raises(ChangedMeanwhileError, match="has changed"):
        save_spec(path, {"a": 3}, {}, known)
    save_spec(path, {"a": 3}, {}, known, overwrite=True)
    assert path.read_text() == "# theirs\na: 3\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_links_and_permissions_are_kept():
    real, link = Path("real.yaml"), Path("link.yaml")
    real.write_text("a: 1\n")
    real.chmod(0o640)
    link.symlink_to(real)
    save(link, {"a": 2})
    assert link.is_symlink() and real.read_text() == "a: 2\n" and real.stat().st_mode & 0o777 == 0o640
    real.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        save(link, {"a": 3})


def test_a_failed_save_leaves_the_file_whole(monkeypatch):
    path = Path("spec.yaml")
    path.write_text("a: 1\n")
    with pytest.raises(InputError, match=r"over 1 MB.*\.json"):
        save(path, {"a": "x" * (1 << 20)})
    failures = [OSError(errno.ENOSPC, "No space left on device"), PermissionError(), PermissionError()]
    replace = Path.replace

    def failing(draft, target):
        if failures:
            raise failures.pop(0)
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", failing)
    monkeypatch.setattr(atomic, "_RETRY_SECONDS", (0, 0))
    with pytest.raises(InputError, match=r"spec\.yaml.*No space.*Free some"):
        save(path, {"a": 2})
    assert [*Path().iterdir()] == [path] and path.read_text() == "a: 1\n"
    save(path, {"a": 2})
    assert path.read_text() == "a: 2\n"
