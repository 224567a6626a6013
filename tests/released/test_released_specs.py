"""Every spec that a release accepted is still valid."""

import json
import shutil

import pytest
from jsonschema import Draft202012Validator

from releases import read_json, read_json_lines
from schema_coverage import offered, used
from support import DEMO, ROOT, cli


def assert_valid(paths, *options):
    result = cli("validate", "--format", "json", *options, *paths)
    errors = [problem for problem in json.loads(result.stdout or "[]") if problem["severity"] == "error"]
    assert paths and errors == [] and result.exit_code == 0, result.stderr


def all_specs(release):
    return [spec for path in sorted(release.glob("specs/*.jsonl")) for spec in read_json_lines(path)]


def test_the_examples_are_valid(release):
    examples = sorted((release / "examples").iterdir())
    shutil.copytree(ROOT / "spec_examples/data", release / "examples/data")
    shutil.copytree(DEMO.parent, release / "immviz/demo")
    assert_valid(examples)


@pytest.mark.parametrize(("name", "options"), [("with_data", []), ("without_data", ["--no-data"])])
def test_every_way_of_writing_every_key_is_valid(release, name, options):
    paths = []
    for number, line in enumerate((release / f"specs/{name}.jsonl").read_text().splitlines(), 1):
        paths.append(release / f"specs/{name}-line-{number}.json")
        paths[-1].write_text(line)
    assert_valid(paths, *options)


def test_the_specs_cover_the_released_schema(release):
    schema = read_json(release / "schema.json")
    covered = set().union(*(used(schema, spec) for spec in all_specs(release)))
    refused = set((release / "specs/refused.txt").read_text().splitlines())
    assert offered(schema) - covered - refused == {"Tool.options: object"}  # which plugin/ruler.yaml has


def test_todays_schema_accepts_what_the_released_one_did(release):
    today, released = map(Draft202012Validator, (json.loads(cli("schema").stdout), read_json(release / "schema.json")))
    assert [spec for spec in all_specs(release) if not today.is_valid(spec) and released.is_valid(spec)] == []
