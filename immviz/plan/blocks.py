"""Every block and code that Python and WGSL share. Shaders get them with `#include "blocks"`."""

from enum import IntEnum

from immviz.channels import GPU_CHANNELS
from immviz.plan.structs import F32, MAT4, U32, UVEC2, UVEC4, VEC2, VEC3, VEC4, Struct, struct

UNIFORM_BYTES = 1 << 16
SPLATS_PER_GROUP = 64 * 8  # as in wgsl/raster/draw.wgsl
MAX_PAGE_SPLATS = 65_535 * SPLATS_PER_GROUP

# For wgsl/crowds.
SPLATS_PER_SIFTING_GROUP = 64 * 32
TICKS = 1 << 14
"""A sweep through a crowd is divided into this many."""
HORIZON_LEVELS = 5
OUTLIER_CELLS = 32
MOST_CHOSEN = 1 << 16


class ScaleKind(IntEnum):
    ABSENT = 0
    LINEAR = 1
    LOG = 2
    SYMLOG = 3
    POW = 4
    LOOKUP = 5
    BINS = 6
    CONSTANT = 7


CHANNEL = struct(
    "Channel",
    # A stored value v becomes the share  bend(v * before.x + before.y) * after.x + after.y.
    before=VEC2,
    after=VEC2,
    range=VEC2,
    limits=VEC2,  # of the share
    scale=U32,
    column=U32,
    table=U32,  # where its outputs start in the lookup table; a binned scale's cuts follow them
    entries=U32,
    fallback=U32,  # the bits of the constant, or of what a missing value gets
    exponent=F32,
    pivot=F32,
    # Low half: its number among the earlier channels, if it is in transition; an earlier channel's is that of its
    # groups. High half: one more than the first of the layer's columns of time, if it glides from row to row.
    animation=U32,
)
MAX_EARLIER = UNIFORM_BYTES // CHANNEL.dtype.itemsize


class State(IntEnum):
    """How a table's rows say whether they are filtered and selected."""

    NONE = 0
    BITS = 1  # sixteen rows to a word: filtered in the low half, selected in the high, and in both if lit
    SHARES = 2  # three words to a row: the weight of all its source rows, of those that pass, and of those selected


class Shows(IntEnum):
    """What a layer shows of a filtered row."""

    AS_SCENE = 0
    GREY = 1
    NOTHING = 2


class Trait(IntEnum):
    """Bits."""

    SHADED = 1
    DOTTED = 2
    CURVED = 4
    ONLY_SELECTED = 8  # drawn only if an end is selected or hovered
    UNDER = 16
    """A stroke stays behind flat marks in its plane."""


class Warp(IntEnum):
    NONE = 0
    POLAR = 1
    CYLINDER = 2
    MERCATOR = 3
    GLOBE = 4


# Frame units → world: the warp stays within the unit cube, and the model places that.
SPACE = struct("Space", model=MAT4, latitudes=VEC4, warp=U32, magnify=F32, view=U32)

LAYER = struct(
    "Layer",
    space=SPACE,
    far_space=SPACE,  # of a link's other end
    joins=UVEC4[2],  # the columns that hold the rows which each row is joined to
    # For the row, and a link's far end: the kind of State, its address, the address of the word that says whether
    # anything is selected, and one more than the column that holds the row to look up.
    states=UVEC4[2],
    thickness=VEC3,  # in frame units, of a mark with no second position
    value_axis=U32,
    frame_size=VEC3,
    baseline=F32,
    rises=U32,
    clip=U32,
    view=U32,  # unless it is part of no one view's marks
    shows=U32,
    cut=U32,  # set by the shader: which piece of a part is being drawn
    depth_bias=F32,  # later layers come a hair nearer, so that they win where they share a plane
    usual_size=F32,
    thumbnails=U32,  # where thumbnails start in the lookup table
    thumbnail_side=U32,
    timing=U32,  # one more than the first of its columns of time: from when, until when, and the next row
    grows=U32,  # past rows stay
    **dict.fromkeys(GPU_CHANNELS, CHANNEL),
)
MAX_LAYERS = UNIFORM_BYTES // LAYER.dtype.itemsize

# A run of a table's rows that fits one binding. Mark ids count through its layers, then its rows.
PAGE = struct(
    "Page",
    rows=U32,
    layers=U32,
    first_row=U32,
    first_id=U32,
    queue_length=U32,
    round=U32,
    stage=U32,
    groups=U32,  # the workgroups that sift a layer of it, as a crowd
    stride=U32,  # has no factor in common with that
    whole_stride=U32,  # likewise, for the workgroups that draw a layer whole
)

# What can change in any frame without touching a layer.
FRAME_UNIFORMS = struct(
    "Look",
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
    plane_view=U32,  # one more than the view that the plane acts on
    plane=VEC4,  # in the scene, scaled so that the slab reaches from -1 to 1
    plane_kept=VEC2,  # on that scale
    plane_factor=F32,
    lens_view=U32,  # likewise
    lens=VEC4,  # its focus in the scene, and its radius
    fisheye=F32,
    edge_lens_view=U32,  # and these for the lens that parts edges
    edge_lens=VEC4,
    hovered_view=U32,  # likewise
    hovered_row=U32,
)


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
# One step of filtering or brushing. Each kernel in wgsl/marking says what it makes of the fields.
STEP = struct(
    "Step", near=MAT4, far=MAT4, points=VEC4[STEP_POINTS], focus=VEC3, clock=F32, ends=VEC2, end_ties=UVEC2,
    destination=U32, source=U32, how=U32, column=U32, other=U32, flag=U32, count=U32, words=U32,
)  # fmt: skip

CAMERA = struct(
    "Camera",
    view=MAT4,  # world → eye, which looks along -z
    focal=VEC2,  # pixels per unit, at unit distance
    centre=VEC2,  # the pixel straight ahead
    size=VEC2,
    jitter=VEC2,  # moves the marks within their pixels, for anti-aliasing
    perspective=F32,  # 0 for orthographic
    magnify=F32,  # the scale in `view`
    pixel_ratio=F32,
    near=F32,
    far=F32,
    wide=F32,  # 1 in a headset, where flat marks are turned to face the eye
    time=F32,
    first_ticks=UVEC4,  # of the three stages of opaque crowds' slice, and of see-through ones'
    sampled_weight=F32,  # how many see-through marks each of those summed so far stands for
    # Not a buffer of its own: a branch on a fourth uniform buffer corrupts memory in Mesa 22's software Vulkan.
    look=FRAME_UNIFORMS,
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

# What guides hang on: a view's box, in metres about its centre. A flat view has a half size of 0.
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
    rank=U32,  # labels whose rank isn't a multiple of the stride make way when an axis is crowded
    may_turn=U32,
    growth=F32,  # how much it may grow to stay legible
    phase=U32,
    # Only for a text mark:
    view=U32,  # one more than its number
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

VOLUME = struct("Volume", palette=VEC4[8], plane=VEC4, half=VEC3, box=U32, is_slice=U32)

# What `immviz marks` reads back.
MARK = struct("Mark", position=VEC3, size=F32, end=VEC3, has_end=U32, color=VEC4, placed=U32, visible=U32, selected=U32)

GLYPH_SPREAD = 8
"""Texels from a glyph's outline to where its distance field ends."""


def wgsl_source() -> str:
    structs = [value.declaration for value in globals().values() if isinstance(value, Struct)]
    codes = [
        f"const {kind.__name__.removesuffix('Kind').upper()}_{code.name} = {code.value}u;\n"
        for kind in (
            ScaleKind,
            State,
            Shows,
            Trait,
            Warp,
            Combine,
            Outline,
            Reach,
            Phase,
            StrokeKind,
            Place,
            Shape,
            Sizing,
        )
        for code in kind
    ]
    sizes = {
        "MAX_LAYERS": MAX_LAYERS,
        "MAX_BOXES": MAX_BOXES,
        "MAX_EARLIER": MAX_EARLIER,
        "LASSO_CELLS": LASSO_CELLS,
        "GLYPH_SPREAD": GLYPH_SPREAD,
        "TICKS": TICKS,
        "HORIZON_LEVELS": HORIZON_LEVELS,
        "OUTLIER_CELLS": OUTLIER_CELLS,
        "MOST_CHOSEN": MOST_CHOSEN,
    }
    return "".join([*structs, *codes, *(f"const {name} = {value};\n" for name, value in sizes.items())])


def channel_overrides() -> str:
    """Which kinds of scale each channel has in a batch, one bit each. The others are compiled out."""
    return "".join(f"override {name.upper()}_SCALES: u32 = 1u;\n" for name in GPU_CHANNELS)
