"""Rules for the source and the tests that no linter checks."""

import ast
from collections import defaultdict

from support import ROOT


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in [*ROOT.glob("immviz/**/*.py"), *ROOT.glob("viewer/immviz_viewer/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert "Scene" in homes
    assert {name: places for name, places in homes.items() if len(places) > 1} == {}


def test_the_quick_subset_has_a_test_from_every_folder():
    files = {ROOT / line.partition("::")[0] for line in (ROOT / "tests/quick.txt").read_text().splitlines()}
    assert [path for path in files if not path.is_file()] == []
    unlisted = {path.parent for path in ROOT.glob("tests/**/test_*.py")} - {path.parent for path in files}
    assert not unlisted, "add a test from each of these folders to tests/quick.txt"
