"""Packages a host's spec for a room, so that it names only the tables, outlines and pictures sent with it."""

import io
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from immviz.compile.bind.thumbnails import LARGEST_SIDE, fitted_picture
from immviz.compile.pipeline import compile_scene, open_document
from immviz.data.formats.graphs import packed
from immviz.data.in_memory import SCHEME
from immviz.data.sources import Sources
from immviz.data.table import Table
from immviz.problems import refuse, under
from immviz.rooms.protocol import MAX_ASSET_BYTES, MAX_SPEC_BYTES
from immviz.rooms.sandbox import Assets, models_in
from immviz.spec.edits import Edit, SpecDict, edited
from immviz.spec.encoding import Channel
from immviz.spec.location import Location
from immviz.spec.normalise import in_views, view_dicts
from immviz.spec.source import Data
from immviz.spec.view import Frame


@dataclass(frozen=True)
class Package:
    value: SpecDict
    assets: Assets
    warnings: list[str]


class _RecordingSources(Sources):
    def __init__(self) -> None:
        super().__init__()
        self.files: dict[str, bytes] = {}

    def read_file(self, source: Data, folder: Path) -> bytes:
        self.files[source.url or ""] = content = super().read_file(source, folder)
        return content


def pack(path: Location) -> Package:
    sources = _RecordingSources()
    document = open_document(path, sources)
    scene = compile_scene(document, sources)
    warnings, edits = [*map(str, scene.warnings)], [Edit(("$schema",), op="remove")]
    assets: dict[tuple[str, str], bytes] = {}
    names: dict[object, str] = {}
    for at, model in models_in(scene.spec):
        if isinstance(model, Data) and model.name is None:
            with under(*at):
                table = sources.open(model, document.path.parent)
                if table not in names:
                    names[table] = f"{SCHEME}table{len(names) + 1}"
                    assets["table", names[table]] = _as_arrow(table)
            edits.append(Edit(at, {"url": names[table]} | ({"types": model.types} if model.types else {})))
            if model.follow:
                warnings.append(f"{table.label} is shared as it is now: a room doesn't follow a feed.")
        elif isinstance(model, Frame) and model.outline in sources.files:
            name = names.setdefault(model.outline, f"{SCHEME}outline{len(names) + 1}")
            assets["file", name] = sources.files[model.outline]
            edits.append(Edit((*at, "outline"), name))
        elif isinstance(model, Frame) and model.outline:
            edits.append(Edit((*at, "outline"), op="remove"))
        elif isinstance(model, Channel) and at[-1] == "url" and model.value in sources.files:
            name = names.setdefault(model.value, f"{SCHEME}picture{len(names) + 1}")
            assets |= _thumbnail(name, sources.files[str(model.value)])
            edits.append(Edit((*at, "value"), name))
    for address in sources.files.keys() - names.keys():
        assets |= _thumbnail(address, sources.files[address])
    value = _with_named_views(edited(document.value, edits))
    if sum(map(len, assets.values())) > MAX_ASSET_BYTES or len(json.dumps(value)) > MAX_SPEC_BYTES:
        raise refuse(f"{path} is too large for a room, which takes 4 GB of tables and 8 MB of spec. Show fewer rows.")
    return Package(value, assets, warnings)


def _as_arrow(table: Table) -> bytes:
    frame = table.to_frame()
    if table.edges:
        frame = packed(frame, table.edges.to_frame(), table.is_directed)
    frame.write_ipc_stream(stream := io.BytesIO(), compression="zstd")
    return stream.getvalue()


def _thumbnail(name: str, content: bytes) -> Assets:
    """A picture's pixels without its metadata, or nothing if the file is no picture."""
    from PIL import Image

    with suppress(OSError, ValueError, Image.DecompressionBombError):  # compiling has warned of it
        picture = fitted_picture(content, LARGEST_SIDE)
        picture.info.clear()
        picture.save(stream := io.BytesIO(), "PNG")
        return {("file", name): stream.getvalue()}
    return {}


def _with_named_views(value: SpecDict) -> SpecDict:
    """The spec with every view named and in `views`, so that adding or removing one changes no other."""
    value = in_views(value, ["title"])
    return value | {"views": [view | {"name": name} for name, _, view in view_dicts(value)]}
