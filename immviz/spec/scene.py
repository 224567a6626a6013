"""The spec as a whole."""

from typing import Annotated, Literal

from pydantic import Field

from immviz.plan.model import Viewpoint
from immviz.problems import KeyPath
from immviz.spec.animation import Playback, Transition
from immviz.spec.base import Length, Model, Vector
from immviz.spec.compound import Link
from immviz.spec.selection import Brushes, Filter, Pin, Selection
from immviz.spec.source import Data
from immviz.spec.tool import ToolSpec
from immviz.spec.view import MAX_VIEWS, View

VIEW_KEYS = ("name", "frame", "geometry", "encoding", "layers", "compound", "before", "embodied")
"""The keys that stand at the top of a one-view spec, and in `views` otherwise."""


class Camera(Model):
    """Where the desktop and `render` look from. By default they frame the whole scene."""

    position: Vector | None = None
    """The eye, in metres."""
    target: Vector | None = None
    """The point looked at, in metres; the middle of the scene by default."""
    projection: Literal["perspective", "orthographic"] = "perspective"
    """`orthographic` keeps sizes the same at every depth."""
    fov: Annotated[float, Field(ge=5, le=120)] = 30.0
    """The vertical field of view, in degrees."""

    @property
    def viewpoint(self) -> Viewpoint:
        position, target = (tuple(point) if point else None for point in (self.position, self.target))
        return Viewpoint(position, target, self.projection == "orthographic", self.fov)


class Stage(Model):
    """Where the headset user's real floor lies in the scene."""

    position: Vector = Field([0.0, 0.0, 0.0])
    """The middle of the play area, in metres."""
    turn: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Degrees to the left."""
    scale: Length = 1.0
    """Metres of scene to one real metre: at 2, the scene looks half its size."""


class Spec(View):
    """An immviz scene. With one view, that view's keys may stand at the top level in place of `views`."""

    schema_url: str | None = Field(default=None, alias="$schema")
    """Where an editor finds this schema."""
    version: Literal[1] = 1
    """The version of the spec format."""
    description: str | None = None
    """A note for readers of the spec; it is not drawn."""
    theme: Literal["dark", "light"] = "dark"
    """The colours of the background and the guides."""
    camera: Camera = Field(default_factory=Camera)
    """The starting viewpoint on the desktop."""
    stage: Stage = Field(default_factory=Stage)
    """The starting place in a headset."""
    frame_budget: Annotated[float, Field(ge=0, le=60_000)] | None = None
    """The milliseconds that a window or a headset may spend on a frame, which large tables are drawn progressively to
    hold. By default it suits the display. With 0, every frame draws every row."""
    datasets: dict[str, Data] = Field(default_factory=dict)
    """Further tables, which a view picks with `data: {name: ...}`."""
    views: Annotated[list[View], Field(min_length=1, max_length=MAX_VIEWS)] | None = None
    """The scene's views."""
    links: Annotated[list[Link], Field(max_length=MAX_VIEWS)] = Field(default_factory=list)
    """Lines that join the marks of two views."""
    filters: Annotated[list[Filter], Field(max_length=200)] = Field(default_factory=list)
    """Tests that a row must all pass. Scales and aggregates stay as they are."""
    filtered: Literal["hide", "grey"] = "hide"
    """What becomes of the rows that fail a filter."""
    brushes: Brushes = Field(default_factory=list)
    """What selects rows, in order. The selection belongs to the table, so each of its views shows it."""
    selection: Selection = Field(default_factory=Selection)
    """How the selection looks."""
    pins: Annotated[list[Pin], Field(max_length=50)] = Field(default_factory=list)
    """Marks whose details stay on show."""
    transition: Transition = Field(default_factory=Transition)
    """How marks move when a mapping changes."""
    playback: Playback = Field(default_factory=Playback)
    """How the `time` channel plays."""
    tools: Annotated[list[ToolSpec], Field(max_length=50)] = Field(default_factory=list)
    """The tools that are on."""

    def placed_views(self) -> list[tuple[str, KeyPath, View]]:
        """Each view, with its name and its place in the file."""
        if self.views is None:
            return [(self.name or "view1", (), self)]
        return [(view.name or f"view{i + 1}", ("views", i), view) for i, view in enumerate(self.views)]
