import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from immviz.compile.pipeline import open_scene, validate
from immviz.spec.load import read_document
from support import DEMO, ROOT, cli, write_spec


@pytest.fixture(autouse=True)
def cars(in_scratch_folder):
    Path("cars.csv").write_text("name,mpg,weight,made\nrabbit,29,1937,1976-01-01\nimpala,14,4354,1970-01-01\n")


def problems(text, name="cars.yaml"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return [str(problem) for problem in validate(Path(name))]


def test_spec_and_data_problems_come_together_in_file_order():
    assert problems(
        "data: cars.csv\n"
        "titel: Cars\n"
        "views:\n"
        "  - geometry: {glyph: sfere}\n"
        "    encoding:\n"
        "      x: {field: weight, scale: {type: lgo}}\n"
        "      y: mgp\n"
        "      colour: name\n"
        "  - encoding: {x: {field: name, type: quantitative}, opacity: {value: 2}}\n"
    ) == [
        'cars.yaml:2:1: titel: unknown key "titel". Did you mean "title"?',
        'cars.yaml:4:23: views[0].geometry.glyph: no glyph "sfere". Did you mean "sphere"?',
        'cars.yaml:6:40: views[0].encoding.x.scale.type: "lgo" is not allowed here. Did you mean "log"?',
        'cars.yaml:7:10: views[0].encoding.y: no column "mgp" in cars.csv. Did you mean "mpg"?',
        'cars.yaml:8:7: views[0].encoding.colour: unknown key "colour". Did you mean "color"?',
        'cars.yaml:9:39: views[1].encoding.x.type: "name" in cars.csv holds values such as "rabbit", which are not '
        'numbers. Make the type nominal, or set it under "data.types" to count such values as missing.',
        "cars.yaml:9:71: views[1].encoding.opacity.value: opacity runs from 0 to 1, not 2.",
    ]


def test_json_problems_have_places_too():
    text = '{\n\t"data": "cars.csv",\n\t"views": [{"encoding": {"x": "mpg"}},\n\t\t{"encoding": {"x": "wieght"}}]\n}'
    assert problems(text, "cars.json") == [
        'cars.json:4:22: views[1].encoding.x: no column "wieght" in cars.csv. Did you mean "weight"?'
    ]


@pytest.mark.parametrize(
    "text",
    [
        "dtaa: cars.csv\nencoding: {x: mpg}",
        "data: cars.csv\nencoding: {x: {feild: mpg}}",
        f"data: cars.csv\ncompound: {{type: splom, fields: {['mpg'] * 200}}}",
        "data: cars.csv\nviews: [{compound: {type: graph, wrap: 2}, encoding: {size: degree}}]",
    ],
    ids=["key", "channel key", "too many fields", "compound key"],
)
def test_one_mistake_gives_one_message(text):
    assert len(problems(text)) == 1


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}, *a{i - 1}]\n" for i in range(1, 30))


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.yaml", "", "is empty"),
        ("a.yaml", "- 1", "a spec is a mapping"),
        ("a.yaml", "data: [1", "not valid YAML"),
        ("a.yaml", "a:\n\tb: 1", "Indent with spaces"),
        ("a.yaml", "title: a\ntitle: b", 'a.yaml:2:1: duplicate key "title", also on line 1'),
        ("a.yaml", "a: 1\n---\nb: 2", "second document"),
        ("a.yaml", "a: &a [*a]", "no finished &a"),
        ("a.yaml", "a: !!python/object/apply:os.getcwd []", "means nothing in a spec"),
        ("a.yaml", "a: \x00", "control character"),
        ("a.yaml", b"title: caf\xe9", "a.yaml:1:11: this is not UTF-8"),
        ("a.yaml", BOMB, "aliases expand"),
        ("a.yaml", "a: " + "[" * 100_000, "levels deep"),
        ("a.yaml", "#" * 2_000_000, "over 1 MB"),
        ("a.yaml", "version: 2", "upgrade immviz"),
        ("a.yaml", "data: car.csv\nencoding: {x: mpg}", 'no file "car.csv". Did you mean "cars.csv"?'),
        ("a.yaml", "data: cars.csv\nx: mpg", 'It belongs under "encoding"'),
        ("a.yaml", "data: cars.csv", "marks need a position"),
        ("a.json", '{"a": 1,,}', "a.json:1:10: not valid JSON"),
        ("a.json", '{"a": {"b": 1,\n "b": 2}}', 'a.json:2:2: duplicate key "b"'),
        ("a.json", '{"a":' * 100_000, "levels deep"),
        ("a.json", '{"frame": {"scale": NaN}}', "a finite number"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_files_are_refused(name, text, expected):
    assert expected in "\n".join(problems(text, name))


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ("x: {field: mpg, scale: {type: log, domain: [0, 9]}}", "can't reach or cross zero"),
        ("x: {field: mpg, scale: {type: log, zero: true}}", "can't reach zero"),
        ("x: {field: mpg, scale: {domain: [1, 2, 3]}}", "takes two ends"),
        ("x: {field: mpg, scale: {exponent: 2}}", "no effect on a linear scale"),
        ("x: {field: name, scale: {type: log}}", "can't show a nominal field"),
        ("x: {field: made, scale: {domain: [soon, later]}}", '"soon" is not a date'),
        ("x: {field: mpg, axis: {format: '{0.__class__}'}}", "not a number format"),
        ("color: {value: gren}", 'Did you mean "green"?'),
        ("color: {field: mpg, scale: {scheme: virdis}}", 'Did you mean "viridis"?'),
        ("color: {field: name, scale: null}", '"impala" is not a colour'),
        ("size: {value: 5}", "set geometry.sizeUnit to px"),
        ("color: red", 'write {value: "red"}'),
        ("x: {field: mpg, scale: {domain: [5, 5]}}", "ends are the same"),
        ("color: {field: mpg, scale: {type: threshold, domain: [1, 2], range: [red, blue]}}", "2 colours for 3 bins"),
        ("size: 0.1", "write {value: ...}"),
        ("x: {field: mpg, bin: {step: 1e-7}}", 'the limit is 1,000,000 bins. Give a "step" of'),
        ("x: {field: mpg, scale: {type: log, domainMid: 1e300}}", "too far from the values"),
    ],
)
def test_channels_are_checked_against_the_data(channel, expected):
    (found,) = problems(f"data: cars.csv\nencoding:\n  y: mpg\n  {channel}")
    assert found.startswith("cars.yaml:4:") and expected in found


def test_yaml_is_version_1_2():
    Path("a.yaml").write_text("a: &a {y: no, on: 1e3, d: 2020-01-01, n: ~, q: '1'}\nb: {<<: *a, y: true}")
    value = read_document(Path("a.yaml")).value
    assert value["a"] == {"y": "no", "on": 1000.0, "d": "2020-01-01", "n": None, "q": "1"}
    assert value["b"] == value["a"] | {"y": True}


def test_no_data_opens_no_table():
    spec = write_spec(data="absent.csv", encoding={"x": "a"})
    assert (cli("validate", spec, "--no-data").exit_code, cli("validate", spec).exit_code) == (0, 1)


def test_formats_for_machines():
    spec = write_spec(data="cars.csv", encoding={"x": "100%\n::error"})
    (problem,) = json.loads(cli("validate", spec, "--format", "json").stdout)
    assert (problem["file"], problem["line"], problem["column"], problem["path"]) == ("spec.json", 4, 8, "encoding.x")
    (line,) = cli("validate", spec, "--format", "github").stdout.splitlines()
    assert line.startswith('::error file=spec.json,line=4,col=8::encoding.x: no column "100%25\\n::error"')


def test_validating_imports_no_graphics():
    script = (
        "import sys, pathlib, immviz.cli, immviz.compile.pipeline as p\n"
        "assert p.validate(pathlib.Path(sys.argv[1])) == []\n"
        "print(sorted({'wgpu', 'glfw', 'xr', 'immviz_viewer', 'scipy', 'sklearn'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, DEMO], text=True).strip() == "[]"


def test_the_pre_commit_hook_fails_a_bad_spec():
    (hook,) = YAML(typ="safe").load(ROOT / ".pre-commit-hooks.yaml")
    assert cli(*hook["entry"].split()[1:], DEMO, write_spec(data="cars.csv")).exit_code == 1


values = st.sampled_from([0, 1, -1, 0.5, 2, 1e300, 1e-300, "", "red", "mpg", "2020", True, None])
scales = st.dictionaries(
    st.sampled_from(["domain", "range"]), st.lists(values, max_size=3), max_size=2
) | st.fixed_dictionaries(
    {"type": st.sampled_from(["log", "symlog", "pow", "time", "band", "quantile", "quantize", "threshold"])},
    optional={"domain": st.lists(values, min_size=2, max_size=2), "nice": st.booleans(), "domainMid": values},
)
channels = st.fixed_dictionaries(
    {"field": st.sampled_from(["mpg", "name", "made"])},
    optional={"scale": st.none() | scales, "type": st.sampled_from(["quantitative", "temporal", "ordinal"])},
)


@given(st.sampled_from(["x", "color", "size", "opacity"]), channels)
def test_whatever_validates_also_compiles(name, channel):
    spec = write_spec(data="cars.csv", encoding={"y": "mpg", name: channel})
    errors = [problem for problem in validate(spec) if problem.severity == "error"]
    assert errors or open_scene(spec).plan.marks == 2
