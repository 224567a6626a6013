"""Writes a native spec as YAML or JSON text."""

import io
import json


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
