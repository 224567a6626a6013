"""Does for Windows arguments the little that its shells leave undone.

click would expand every argument, quoted or not. That makes a list of files of `--target *` or of a glob that is meant
as one table, reads `sales[1].csv` as `sales1.csv`, and changes a URL that has `%` or `$` in it.
"""

import glob
import os


def expand_arguments(arguments: list[str]) -> list[str]:
    """The arguments with `~` at the start of a path expanded, and the wildcards among the specs of `validate`."""
    expanded = [os.path.expanduser(each) if each.startswith(("~/", "~\\")) else each for each in arguments]  # noqa: PTH111
    command = next((each for each in arguments if not each.startswith("-")), None)
    return [name for each in expanded for name in _matches(each)] if command == "validate" else expanded


def _matches(pattern: str) -> list[str]:
    """The files that `*` and `?` match, or else the pattern itself. On Windows a bracket is no wildcard."""
    if not {"*", "?"} & set(pattern):
        return [pattern]
    return sorted(glob.glob(pattern.replace("[", "[[]"), recursive=True)) or [pattern]  # noqa: PTH207
