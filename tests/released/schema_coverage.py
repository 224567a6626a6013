"""Lists the ways of writing each key that a JSON Schema offers, and those that a spec uses.

Each is a line such as `Scale.type: "log"`, `Encoding.x: string` or `Filter.range[]: null`.
"""

import json

_TYPES = {
    type(None): {"null"},
    bool: {"boolean"},
    int: {"integer", "number"},
    float: {"number"},
    str: {"string"},
    list: {"array"},
    dict: {"object"},
}


def offered(schema):
    models = [("Spec", schema)]
    models += [(name, form) for name, model in schema["$defs"].items() for _, form in _forms(schema, model)]
    return {
        line
        for name, model in models
        for key, node in model.get("properties", {}).items()
        for line in _offers(schema, node, f"{name}.{key}")
    }


def used(schema, spec):
    return {
        line for key, value in spec.items() for line in _uses(schema, schema["properties"][key], value, f"Spec.{key}")
    }


def _forms(schema, node, model=None):
    """Yields each alternative of a schema node, with the name of the model that it belongs to."""
    if "$ref" in node:
        model = node["$ref"].rpartition("/")[2]
        yield from _forms(schema, schema["$defs"][model], model)
    elif "anyOf" in node:
        for each in node["anyOf"]:
            yield from _forms(schema, each, model)
    else:
        yield model, node


def _labels(form):
    """Returns the values that an alternative lists, as JSON, or else the names of its types."""
    if "const" in form:
        return {json.dumps(form["const"])}
    if "enum" in form:
        return set(map(json.dumps, form["enum"]))
    types = form.get("type", [])
    return {types} if isinstance(types, str) else set(types)


def _offers(schema, node, place):
    for _, form in _forms(schema, node):
        yield from (f"{place}: {label}" for label in _labels(form))
        if "items" in form:
            yield from _offers(schema, form["items"], f"{place}[]")


def _uses(schema, node, value, place):
    for model, form in _forms(schema, node):
        labels = _labels(form) & {json.dumps(value), *_TYPES[type(value)]}
        yield from (f"{place}: {label}" for label in labels)
        if "array" in labels:
            for item in value:
                yield from _uses(schema, form.get("items", {}), item, f"{place}[]")
        if "object" in labels and "properties" in form:
            for key, part in value.items():
                yield from _uses(schema, form["properties"][key], part, f"{model}.{key}")
