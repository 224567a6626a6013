"""Each example is a schema test, a warning-free compile, a picture test and a gallery entry."""

import json
import re

import jsonschema
import numpy as np
import pytest
from PIL import Image

import generate
from adapters import adapters_for, use_adapter
from immviz.spec.load import read_document
from immviz_viewer.hosts.offscreen import render
from support import DEMO, ROOT, open_app

SCHEMA = json.loads((ROOT / "schema/immviz.schema.json").read_text())


@pytest.mark.parametrize("path", [*generate.EXAMPLES, DEMO], ids=lambda path: path.name)
def test_example_fits_the_schema(path):
    jsonschema.validate(read_document(path).value, SCHEMA)


@pytest.mark.parametrize(
    "spec",
    [
        {"titel": "a"},
        {"geometry": "pint"},
        {"encoding": {"x": {}}},
        {"data": {"url": "a", "values": []}},
        {"views": []},
    ],
)
def test_the_schema_rejects_mistakes(spec):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(spec, SCHEMA)


def test_every_key_is_described():
    models = [model.get("anyOf", [model])[-1] for model in (SCHEMA, *SCHEMA["$defs"].values())]
    assert [key for model in models for key, part in model["properties"].items() if not part.get("description")] == []


def test_generated_files_are_current():
    stale = [path.name for path, text in generate.texts().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run python scripts/generate.py"


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    ("path", "adapter"),
    [(path, adapter) for path in generate.EXAMPLES for adapter in adapters_for(path.stem)],
    ids=lambda value: getattr(value, "name", value),
)
def test_example_draws_as_in_the_gallery(monkeypatch, path, adapter):
    use_adapter(monkeypatch, adapter)
    monkeypatch.setattr("immviz_viewer.hosts.offscreen.samples_for", lambda _renderer: 5)  # as in software
    app = open_app(path)
    assert app.renderer.gpu.is_software == (adapter == "software")
    assert app.live.scene.warnings == ()
    drawn = render(app, generate.PICTURE_SIZE)[..., :3]
    difference = np.abs(drawn.astype(int) - np.asarray(Image.open(ROOT / f"docs/gallery/{path.stem}.png")))
    wrong = (difference.max(axis=2) > 24).mean()
    if wrong > 2e-4:
        folder = ROOT / "tests/failures"
        folder.mkdir(exist_ok=True)
        Image.fromarray(np.vstack([drawn, difference.astype(np.uint8)])).save(folder / f"{path.stem}-{adapter}.png")
    assert wrong <= 2e-4, "see tests/failures; if the change is meant, run python scripts/generate.py --pictures"
