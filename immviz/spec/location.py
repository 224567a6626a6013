"""Where a user says that a spec or a table is: at a path, or at a URL."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

_SCHEME = re.compile(r"[a-z][a-z\d+.-]+://", re.IGNORECASE)  # a single letter is a drive
_NOT_IN_FILE_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]')


@dataclass(frozen=True, repr=False)
class Url:
    """A URL just as it was given. A `Path` would drop some of its slashes, and on Windows turn the rest round."""

    text: str
    """It may hold a token, so messages show `name`."""

    @property
    def name(self) -> str:
        """The last part of its path, or else its host, as a name that a file can have on any system."""
        authority, *parts = re.split("[?#]", self.text)[0].partition("://")[2].split("/")
        names = (_NOT_IN_FILE_NAMES.sub("_", unquote(part)).strip(". ") for part in (authority.split("@")[-1], *parts))
        return next((name for name in reversed(list(names)) if name), "table")

    def __str__(self) -> str:
        return self.name


Location = Path | Url


def location_of(given: str | os.PathLike[str]) -> Location:
    """The path or URL that a command's argument, a call's argument or a typed text names."""
    if isinstance(given, str) and _SCHEME.match(given):
        return Url(given)
    path = Path(given)
    web = re.match(r"(https?):/(.+)", path.as_posix(), re.IGNORECASE)  # a URL that its caller has made a Path of
    return Url(f"{web[1]}://{web[2]}") if web else path
