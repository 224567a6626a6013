"""Names a pressed key for the keyboard's layout.

glfw names a key by its place, after the US keyboard. That suits flying, which needs a cluster under the left hand,
but a shortcut belongs on the key that bears its letter.
"""

from collections.abc import Mapping
from string import ascii_lowercase

from immviz_viewer.input.navigation import FLY_KEYS

_LETTERS = frozenset(ascii_lowercase)


def key_name(place: str, layout: Mapping[str, str], is_chord: bool) -> str:
    """The name that the controls know a key by, which is empty if it stands for nothing.

    `layout` has what the key at each place types. `is_chord` is whether Ctrl, Cmd or Alt is held.
    """
    if place in FLY_KEYS and not is_chord:
        return place
    typed = layout.get(place, "")
    if typed in _LETTERS:
        return typed if is_chord or typed not in FLY_KEYS else ""
    # A layout that lacks the letter, as Cyrillic ones do, has it printed at its US place.
    return "" if place in _LETTERS and place in layout.values() else place
