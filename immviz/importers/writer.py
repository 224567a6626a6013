"""A native spec value → the text of a file, which may lie in another folder."""

import io
import json
import os
from pathlib import Path
from typing import Any


def spec_text(value: object, as_json: bool) -> str:
    if as_json:
        return json.dumps(value, indent=2, ensure_ascii=False) + "\n"
    from ruamel.yaml import YAML

    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 4096  # an expression reads best on one line
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _value: True
    yaml.dump(value, text)
    return text.getvalue()


def relocated(value: Any, source: Path, target: Path, key: str = "") -> Any:
    """With the paths that were relative to the folder `source` made relative to `target`."""
    if isinstance(value, list):
        return [relocated(item, source, target) for item in value]
    if key in ("data", "outline") and isinstance(value, str):
        return _moved(value, source, target)
    if not isinstance(value, dict) or key == "encoding":
        return value
    if key == "data":
        return value | {name: _moved(value[name], source, target) for name in ("url", "connection") if value.get(name)}
    return {
        name: relocated(part, source, target, "data" if key == "datasets" else name) for name, part in value.items()
    }


def _moved(path: str, source: Path, target: Path) -> str:
    if "://" in path or path == "-" or path.startswith(("~", "${")) or Path(path).is_absolute():
        return path
    whole = source.resolve() / path
    try:
        return Path(os.path.relpath(whole, target.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(whole)
