"""The messages of a room, which docs/rooms.md promises. Unknown keys are ignored, so that some can be added."""

import hashlib
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter

from immviz.problems import printable

VERSION = 1
MAX_CLIENT_BYTES = 1 << 20
MAX_SPEC_BYTES = 8 << 20
MAX_SERVER_BYTES = 2 * MAX_SPEC_BYTES
MAX_ASSET_BYTES = 4 << 30
"""The limit for all of a room's tables, outlines and pictures together."""
MAX_PEOPLE = 64
MAX_NAME = 40
POSES_PER_SECOND = 30
REFUSED = 1008
"""The code of a close after which there is no point in coming back."""

_Id = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
Count = Annotated[int, Field(ge=0, lt=1 << 53)]
_Color = Annotated[str, Field(pattern=r"^#[0-9a-f]{6}$")]
_Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME), AfterValidator(lambda t: printable(t)[:MAX_NAME])]
_ViewName = Annotated[str, Field(max_length=200)]
_Place = Annotated[list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(min_length=7, max_length=7)]
"""x, y and z in the scene, three angles as in `frame.rotation`, and how far ahead it looks or points."""


class Message(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    @property
    def text(self) -> str:
        return self.model_dump_json()


class Hello(Message):
    type: Literal["hello"] = "hello"
    version: int
    key: Annotated[str, Field(min_length=16, max_length=100)]
    """A secret of the client's, by which it is known again."""
    name: _Name
    color: _Color | None = None
    has_assets: bool = False


class Proposal(Message):
    type: Literal["edit"] = "edit"
    n: Count
    """Rises with each of a client's proposals."""
    steps: Annotated[list[dict[str, Any]], Field(max_length=5000)]


class Pose(Message):
    type: Literal["pose"] = "pose"
    head: _Place
    hands: Annotated[list[_Place], Field(max_length=2)] = []
    scale: Annotated[float, Field(ge=1e-3, le=1e4)] = 1.0
    headset: bool = False
    holds: Annotated[list[_ViewName], Field(max_length=4)] = []


class Person(Message):
    id: _Id
    name: _Name
    color: _Color
    can_edit: bool


class Asset(Message):
    kind: Literal["table", "file"]
    name: str
    size: Count


class Welcome(Message):
    type: Literal["welcome"] = "welcome"
    version: int
    you: Person
    seq: Count
    done: Count
    """The last of this client's proposals that `spec` includes."""
    spec: dict[str, Any]
    personal: dict[str, Any]
    assets: list[Asset]


class Ordered(Message):
    """Edits that the server has accepted and numbered. It is also a line of the journal."""

    type: Literal["edited"] = "edited"
    seq: Count
    by: _Id | None
    """None when the server takes an edit back."""
    n: Count
    edits: list[dict[str, Any]]
    note: str = ""


class Refusal(Message):
    type: Literal["refused"] = "refused"
    n: Count
    reason: str


class Roster(Message):
    type: Literal["people"] = "people"
    people: Annotated[list[Person], Field(max_length=MAX_PEOPLE)]
    holders: dict[_ViewName, _Id]


class Poses(Message):
    type: Literal["poses"] = "poses"
    poses: Annotated[dict[_Id, Pose], Field(max_length=MAX_PEOPLE)]


FROM_CLIENT: TypeAdapter[Hello | Proposal | Pose] = TypeAdapter(
    Annotated[Hello | Proposal | Pose, Field(discriminator="type")]
)
FROM_SERVER: TypeAdapter[Welcome | Ordered | Refusal | Roster | Poses] = TypeAdapter(
    Annotated[Welcome | Ordered | Refusal | Roster | Poses, Field(discriminator="type")]
)


def id_of(key: str) -> str:
    """A person's id, which everyone sees and from which nobody can work out the key."""
    return hashlib.sha256(key.encode()).hexdigest()[:16]
