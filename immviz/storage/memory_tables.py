"""Goes when its users call `save_spec`."""

from immviz.data.in_memory import Held
from immviz.spec.edits import SpecDict
from immviz.storage.saving import SpecFile, save_spec


def save_with_tables(file: SpecFile, value: SpecDict, held: Held, overwrite: bool = False) -> None:
    save_spec(file.path, value, held, file.known, overwrite)
