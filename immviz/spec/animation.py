"""What changes with time."""

from typing import Annotated, Literal

from pydantic import Field

from immviz.spec.base import Model, Scalar, Share, Text


class Transition(Model):
    """How marks move to their new places, colours and sizes when a mapping changes."""

    duration: Annotated[float, Field(ge=0, le=3600)] = 0.8
    """In seconds; 0 turns transitions off."""
    by: Text | None = None
    """The column whose groups move one after another, or at different speeds."""
    timing: Literal["staggered", "speeds"] = "staggered"
    """Whether the groups set off in turn, or together and at different speeds."""
    stagger: Annotated[float, Field(ge=0, le=0.95)] = 0.6
    """The share of the duration by which the last group is behind the first."""
    progress: Share | None = None
    """Holds the transition this far along, to step through it by hand."""
    loop: bool = False
    """Runs it there and back for ever."""
    reverse: bool = False
    """Runs it from the new mapping to the old."""


class Playback(Model):
    """How the `time` channel plays. All views share one clock."""

    at: Scalar | None = None
    """The moment shown, in data units; the first by default."""
    playing: bool = False
    """Whether the clock runs."""
    duration: Annotated[float, Field(gt=0, le=86_400)] = 10.0
    """The seconds from the first moment to the last."""
    loop: bool = True
    """Starts again at the end."""
    trail: Share = 0.0
    """How long past rows stay, as a share of the whole time."""
