"""Finds the geometries and tools that installed packages offer, by their entry points."""

from collections.abc import Callable, Iterable

from immviz.problems import cause_of, quoted


def installed(group: str) -> list[str]:
    """The names that installed packages offer in an entry point group, without importing any."""
    from importlib.metadata import entry_points

    return sorted(entry_points(group=group).names)


def load_plugin(group: str, name: str, known: Callable[[], Iterable[str]]) -> None:
    """Imports the module that offers `name`, if one does. Raises ValueError if that plug-in is broken."""
    from importlib.metadata import entry_points

    offers = {entry.value: entry for entry in entry_points(group=group, name=name)}
    packages = [entry.dist.name if entry.dist else entry.module for entry in offers.values()]
    if len(offers) > 1:
        raise ValueError(f"{quoted(name)} is offered by both {packages[0]} and {packages[1]}. Uninstall one.")
    for entry in offers.values():
        origin, fix = f"{quoted(name)} comes from the package {packages[0]}", "Repair, upgrade or uninstall it."
        try:
            entry.load()
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {cause_of(error)}"
            raise ValueError(f"{origin}, which fails to load: {cause}. {fix}") from None
        if name not in known():
            raise ValueError(f"{origin}, but importing {entry.module} doesn't register it. {fix}")
