"""The GPU data blocks that Python and WGSL share, and the codes in their fields. `plan.wgsl` generates their WGSL.

A field whose comment says "plus one" holds 0 for none.
"""

from enum import IntEnum
from typing import Literal

from immviz.channels import CHANNELS, GPU_CHANNELS
from immviz.plan.constants import PALETTE_COLORS, SPLATS_PER_GROUP
from immviz.plan.structs import F32, MAT4, U32, UVEC2, UVEC4, VEC2, VEC3, VEC4, Records, struct

UNIFORM_BYTES = 1 << 16
MAX_GROUPS = 65_535  # along one dimension of a dispatch
MAX_PAGE_SPLATS = MAX_GROUPS * SPLATS_PER_GROUP


class ScaleKind(IntEnum):
    ABSENT = 0
    LINEAR = 1
    LOG = 2
    SYMLOG = 3
    POW = 4
    LOOKUP = 5
    BINS = 6
    CONSTANT = 7


# A channel's override has a bit for each kind of scale that its batch uses. The others are compiled out.
NO_SCALES = 1 << ScaleKind.ABSENT
ANY_SCALE = sum(1 << kind for kind in ScaleKind) - NO_SCALES

CHANNEL = struct(
    "Channel",
    # A stored value v becomes the share  bend(v * before.x + before.y) * after.x + after.y.
    before=VEC2,
    after=VEC2,
    range=VEC2,
    limits=VEC2,  # of the share
    scale=U32,
    column=U32,
    table=U32,  # where its outputs start in the lookup table; a binned scale's thresholds follow them
    entries=U32,
    fallback=U32,  # the bits of the constant, or of what a missing value gets
    exponent=F32,
    pivot=F32,
    # Low half: in a transition, the index of the earlier channel that it starts from; in an earlier channel, that of
    # the one that staggers the rows. High half: the layer's `timing`, if it is interpolated from row to row in time.
    animation=U32,
)
MAX_EARLIER = UNIFORM_BYTES // CHANNEL.dtype.itemsize


class State(IntEnum):
    """How a table's rows say whether they are filtered and selected."""

    NONE = 0
    BITS = 1  # 16 rows a word: low bit if filtered out, high if selected, both if a selected node's neighbour
    SHARES = 2  # three words to a row: the weight of all its source rows, of those that pass, and of those selected


class Shows(IntEnum):
    """What a layer shows of a filtered row."""

    AS_SCENE = 0
    GREY = 1
    NOTHING = 2


class Trait(IntEnum):
    """The bits of the override TRAITS."""

    SHADED = 1
    DOTTED = 2
    CURVED = 4
    ONLY_SELECTED = 8  # drawn only if an end is selected or hovered
    UNDER = 16  # a stroke stays behind flat marks in its plane


class Warp(IntEnum):
    NONE = 0
    POLAR = 1
    CYLINDER = 2
    MERCATOR = 3
    GLOBE = 4


# The transform from frame units to the world: the warp stays within the unit cube, and the model places that.
# `latitudes` and `turn` are a map's, as in `plan.warp.FrameShape`.
SPACE = struct("Space", model=MAT4, latitudes=VEC4, warp=U32, magnify=F32, view=U32, turn=F32)

LAYER = struct(
    "Layer",
    space=SPACE,
    far_space=SPACE,  # of a link's other end
    joins=UVEC4[2],  # the columns that hold the rows which each row is joined to; in a stack, see core/stacks.wgsl
    # For the row, and a link's far end: the kind of State, its address, the address of the word that says whether
    # anything is selected, and the column that holds the row to look up, plus one.
    states=UVEC4[2],
    thickness=VEC3,  # in frame units, of a mark with no second position
    value_axis=U32,
    frame_size=VEC3,
    baseline=F32,
    rises=U32,
    clip=U32,
    view=U32,  # unless it is part of no one view's marks
    shows=U32,
    piece=U32,  # set by the shader: which subdivision of a part is being drawn
    depth_bias=F32,  # later layers come slightly nearer, so that they win where they share a plane
    usual_size=F32,
    thumbnails=U32,  # where thumbnails start in the lookup table
    thumbnail_side=U32,
    timing=U32,  # the first of its time columns (start, end, and the next row), plus one
    grows=U32,  # past rows stay
    **dict.fromkeys(GPU_CHANNELS, CHANNEL),
)
MAX_LAYERS = UNIFORM_BYTES // LAYER.dtype.itemsize
POSITION_FIELDS = tuple(name for name in GPU_CHANNELS if CHANNELS[name].output == "position")

# A run of a table's rows that fits one binding. Mark ids count through its layers, then its rows.
PAGE = struct(
    "Page",
    rows=U32,
    layers=U32,
    first_row=U32,
    first_id=U32,
    queue_length=U32,
    round=U32,  # 1 in the second of the two rounds that 32-bit atomics need
    stage=U32,  # of the slice
    groups=U32,  # the workgroups that scan one of its layers, in a large batch
    stride=U32,  # has no factor in common with that
    whole_stride=U32,  # likewise, for the workgroups that draw a layer whole
)

# Bind group 1 of every shader that reads marks, in order: each binding's access and type.
MARK_BINDINGS: dict[str, tuple[Literal["uniform", "read"], str]] = {
    "page_block": ("uniform", PAGE.wgsl),
    "layers": ("uniform", LAYER[MAX_LAYERS].wgsl),
    "columns": ("read", "array<u32>"),
    "lookup": ("read", "array<u32>"),
    "states": ("read", "array<u32>"),
    "earlier": ("uniform", CHANNEL[MAX_EARLIER].wgsl),
}

# What can change in any frame without touching a layer.
FRAME_UNIFORMS = struct(
    "FrameUniforms",
    selected_color=VEC4,  # with no opacity, selected marks keep their own
    grey=VEC4,
    backdrop=VEC3,
    selected_size=F32,
    dim=F32,
    hides=U32,
    progress=F32,
    stagger=F32,
    by_speed=U32,
    clock=F32,
    trail=F32,
    # Tools' effects, for wgsl/core/tool_effects.wgsl. Each `_view` is the view that one acts on, plus one.
    plane_view=U32,
    plane=VEC4,  # in the scene, scaled so that the slab reaches from -1 to 1
    plane_kept=VEC2,  # on that scale
    plane_factor=F32,
    lens_view=U32,
    lens=VEC4,  # its focus in the scene, and its radius
    fisheye=F32,
    edge_lens_view=U32,
    edge_lens=VEC4,
    hovered_view=U32,
    hovered_row=U32,
)


def max_growth(frame_uniforms: Records) -> float:
    """The most that the selection and tools' effects multiply a mark's size by."""
    (own,) = frame_uniforms
    plane = own["plane_factor"] if own["plane_view"] else 1
    lens = max(own["fisheye"], 1) ** 0.5 if own["lens_view"] else 1
    return float(max(own["selected_size"], 1) * max(plane, 1) * lens)


class Combine(IntEnum):
    CLEAR = 0
    COPY = 1
    OR = 2
    AND = 3
    AND_NOT = 4
    OR_NOT = 5


class Outline(IntEnum):
    SPHERE = 0
    BOX = 1
    LASSO = 2


class Reach(IntEnum):
    """What of a mark a brush must touch."""

    SPAN = 0  # its position, or the line to its other end
    SOLID = 1  # the box between its two ends
    SPINE = 2  # the line up the middle of that box
    NEXT = 3  # the line to the next row


STEP_POINTS = 4
LASSO_CELLS = 384
# One step of filtering or brushing. Each kernel in wgsl/selection says what it makes of the fields.
STEP = struct(
    "Step", near=MAT4, far=MAT4, points=VEC4[STEP_POINTS], focus=VEC3, clock=F32, ends=VEC2, end_ties=UVEC2,
    destination=U32, source=U32, how=U32, column=U32, other=U32, flag=U32, count=U32, words=U32,
)  # fmt: skip

CAMERA = struct(
    "Camera",
    view=MAT4,  # from the world to the eye's space, in which it looks along -z
    focal=VEC2,  # pixels per unit, at unit distance
    centre=VEC2,  # the pixel straight ahead
    size=VEC2,
    jitter=VEC2,  # moves the marks within their pixels, for anti-aliasing
    perspective=F32,  # 0 for orthographic
    magnify=F32,  # the scale in `view`
    pixel_ratio=F32,
    near=F32,
    far=F32,
    in_headset=F32,  # if 1, flat marks are turned to face the eye
    time=F32,
    slice_starts=UVEC4,  # of the three stages of the opaque slice, and of the blended slice
    sampled_weight=F32,  # how many blended marks each of those accumulated so far stands for
    # Not a buffer of its own: a branch on a fourth uniform buffer corrupts memory in Mesa 22's software Vulkan.
    per_frame=FRAME_UNIFORMS,
)

# The viewpoint that guides are arranged for: one for both eyes, so that they agree.
HEAD = struct(
    "Head",
    position=VEC3,
    perspective=F32,
    back=VEC3,
    upright=F32,  # 1 keeps text level with the floor and not with the screen
    up=VEC3,
    legible=F32,  # the least height of text: an angle, or a length if orthographic
)

# What guides are attached to: a view's box, in metres about its centre. A flat view has a half size of 0.
BOX = struct("Box", model=MAT4, half=VEC3, magnify=F32)
MAX_BOXES = UNIFORM_BYTES // BOX.dtype.itemsize


class StrokeKind(IntEnum):
    FIXED = 0
    GRID = 1  # fades with the wall that `inward` belongs to
    AXIS = 2  # along whichever edge of the box carries `axis`
    TICK = 3


class Phase(IntEnum):
    """The half of a transition in which a guide shows."""

    ALWAYS = 0
    EARLIER = 1
    LATER = 2


STROKE = struct(
    "Stroke", start=VEC3, kind=U32, end=VEC3, box=U32, inward=VEC3, axis=U32, color=U32, width=F32, length=F32,
    phase=U32,
)  # fmt: skip
WALL = struct("Wall", centre=VEC3, box=U32, across=VEC3, color=U32, along=VEC3, phase=U32, inward=VEC3)


class Place(IntEnum):
    TICK = 0
    AXIS_TITLE = 1
    ABOVE = 2
    BESIDE = 3
    RIM = 4  # beside `anchor`, away from the middle of the box
    POINT = 5  # on `anchor`, running along `widest` if that is set; with a `gap`, that far clear of it
    SCREEN = 6  # `anchor` is a share of the picture, and lengths are pixels
    CARD = 7  # by `anchor`, over the marks, and `growth` times the least legible size at any distance


LABEL = struct(
    "Label",
    anchor=VEC3,
    place=U32,
    half=VEC2,
    widest=VEC2,  # the half size of the largest tick label on its axis
    box=U32,
    axis=U32,
    gap=F32,
    em=F32,
    spacing=F32,  # between ticks, as a share of the axis
    rank=U32,  # labels whose rank isn't a multiple of the stride are hidden when an axis lacks room
    may_turn=U32,
    growth=F32,  # how much it may grow to stay legible
    phase=U32,
    # Only for a text mark:
    view=U32,  # plus one
    state=UVEC4,  # as in a Layer, but with the row itself last
    to_next=VEC3,  # the way to its next row's anchor
    is_timed=U32,
    during=VEC2,
)
PLACEMENT = struct("Placement", centre=VEC3, alpha=F32, right=VEC3, true_size=F32, up=VEC3, half=VEC2)


class Shape(IntEnum):
    GLYPH = 0
    RECT = 1
    DISC = 2
    BALL = 3
    SOLID = 4  # the glyph whose number is in `weight`
    PATTERN = 5  # likewise, a texture


class Sizing(IntEnum):
    WITH_LABEL = 0
    METRES = 1  # as large as a mark of that size, however the label is scaled
    PIXELS = 2


SPRITE = struct(
    "Sprite", centre=VEC2, half=VEC2, texels=VEC4, label=U32, shape=U32, sizing=U32, color=U32, top_color=U32,
    weight=F32,
)  # fmt: skip

VOLUME = struct("Volume", palette=VEC4[PALETTE_COLORS], plane=VEC4, half=VEC3, box=U32, is_slice=U32)
# The panel in the scene. `pose` takes texture coordinates there, and the cursor's radius is in texels.
PANEL = struct("Panel", pose=MAT4, cursor=VEC2, cursor_radius=F32)

# What `immviz marks` reads back.
MARK = struct("Mark", position=VEC3, size=F32, end=VEC3, has_end=U32, color=VEC4, placed=U32, visible=U32, selected=U32)

GLYPH_SPREAD = 8  # texels from a glyph's outline to where its distance field ends, which is FreeType's default
