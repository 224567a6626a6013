"""The numbers that Python and WGSL must agree on. Each becomes a WGSL constant of the same name."""

GROUP_SIZE = 64  # threads in a workgroup
LABELS_PER_GROUP = 32
SPLATS_PER_THREAD = 8
SPLATS_PER_GROUP = GROUP_SIZE * SPLATS_PER_THREAD
SCANNED_PER_THREAD = 32  # in a pass that only tests most of its items: a bit for each fills a word
SCANNED_PER_GROUP = GROUP_SIZE * SCANNED_PER_THREAD
LIST_HEADER_WORDS = 4

# Accumulation buffers, for each pixel.
TRANSPARENT_WORDS = 6  # weighted red, green and blue; weight; optical depth; how full those are
ADDITIVE_WORDS = 3
SUM_UNIT = 4096.0  # 1 in their fixed point

# Occlusion culling: see depth_pyramid.wgsl and coverage.wgsl in wgsl/culling.
PYRAMID_LEVELS = 5
PYRAMID_TILE = 4
STRIP_HEIGHT = 32
STRIP_WORDS = 1 + STRIP_HEIGHT // 4
BLOCK_WORDS = 2 + GROUP_SIZE * STRIP_WORDS
BUCKET_BITS = 7
BUCKET_SHIFT_WORD = 4
COVERAGE_HEADER_WORDS = 5

# Progressive drawing.
PASS_STEPS = 1 << 14  # the units that slices are measured in; this many cover a whole batch
OUTLIER_CELLS = 32  # along each axis
MAX_PRIORITY_MARKS = 1 << 16  # selected marks, or marks that pass the filters, that every frame draws

# Selection.
NO_COLUMN = 0xFFFF_FFFF
TINTS = 15  # brush colours, which a row numbers in four bits

# Geometries and guides.
LEG_DEGREES = 3.0  # the longest straight piece of a great circle
EYE_DOME_REACH = 20.0  # how far away, along either axis, a pixel can shade another, in logical pixels
TICK_LABEL_GROWTH = 1.6  # the most that a tick label is enlarged to stay legible
PALETTE_COLORS = 8  # of a volume
