// What every geometry starts from: a row's positions, and the transform from frame units to the eye's space.
//
// A row's mark has one or more parts, such as a cuboid's faces, and each is drawn as one primitive, a splat.
// `splat_of` projects a part, `footprint_of` bounds it for culling, and `sample_splat` tests a pixel against it.
// `paint_of` gathers its colours, `shade` colours a sample, and `mark_of` says where the row is, for brushes.
// Most geometries take the structs Splat, Sample and Paint, and most of these, from raster/segment.wgsl or patch.wgsl.

#include "core/tool_effects.wgsl"
#include "core/lighting.wgsl"
#include "core/emphasis.wgsl"
#include "core/warp.wgsl"

@group(0) @binding(0) var<uniform> camera_block: Camera;

// A copy, as `page` is.
var<private> camera: Camera;

fn copy_uniforms() {
    camera = camera_block;
    page = page_block;
    plane_in_eye = plane_to_eye();
}

override EYE_DOME: bool = false; // see raster/eye_dome.wgsl
override PARTS: u32 = 1u;
override SUBDIVISIONS: u32 = 1u; // of each part: see raster/items.wgsl. PARTS counts them all.
override ROUTED: bool = false; // its strokes are on a map: see core/routes.wgsl
override IN_PIXELS: bool = false;

const NO_ROW = 0xffffffffu;

// Where a splat may show: left, top, right and bottom, and a distance that none of it is nearer than.
struct Footprint {
    bounds: vec4f,
    distance: f32,
    iterations: f32, // the most loop iterations that one of its pixels takes
}

// In frame units. It is `placed` if no coordinate is missing, and `visible` if the frame doesn't clip it either.
struct Position {
    frame: vec3f,
    placed: bool,
    visible: bool,
}

fn position_from(layer: Layer, bits: vec3u, offset: vec3f) -> Position {
    let placed = !(is_missing(bits.x) || is_missing(bits.y) || is_missing(bits.z));
    let frame = bitcast<vec3f>(select(vec3u(0u), bits, placed));
    let inside = all(abs(frame - 0.5) <= vec3f(0.5 + 1e-5));
    return Position(frame + offset, placed, placed && (inside || layer.clip == 0u));
}

fn offset_of(layer: Layer, row: u32) -> vec3f {
    return vec3f(
        number_or(layer.x_offset, X_OFFSET_SCALES, row, 0.0),
        number_or(layer.y_offset, Y_OFFSET_SCALES, row, 0.0),
        number_or(layer.z_offset, Z_OFFSET_SCALES, row, 0.0),
    );
}

// A hidden row has no position, so lines and surfaces break at it too.
fn position_bits(layer: Layer, row: u32, state: RowState) -> vec3u {
    let x = select(encode_number(layer.x, X_SCALES, row), NO_ROW, is_hidden(layer, row, state));
    return vec3u(x, encode_number(layer.y, Y_SCALES, row), encode_number(layer.z, Z_SCALES, row));
}

fn end_bits(layer: Layer, row: u32) -> vec3u {
    return vec3u(encode_number(layer.x2, X2_SCALES, row), encode_number(layer.y2, Y2_SCALES, row), encode_number(layer.z2, Z2_SCALES, row));
}

fn position_of(layer: Layer, row: u32) -> Position {
    return position_in_state(layer, row, state_of(layer, row));
}

// Software drivers repeat every read that the source does, so this lets a geometry read a row's state only once.
fn position_in_state(layer: Layer, row: u32, state: RowState) -> Position {
    return position_from(layer, position_bits(layer, row, state), offset_of(layer, row));
}

fn along(axis: u32) -> vec3<bool> {
    return vec3u(axis) == vec3u(0u, 1u, 2u);
}

// A mark's two opposite corners.
struct Span {
    start: vec3f,
    end: vec3f,
    placed: bool,
    visible: bool,
}

// Along each axis: to the second position if there is one, or else to the baseline, or else `thickness` across.
fn span_of(layer: Layer, row: u32, thickness: vec3f) -> Span {
    let given = vec3(is_given(layer.x2, X2_SCALES), is_given(layer.y2, Y2_SCALES), is_given(layer.z2, Z2_SCALES));
    let offset = offset_of(layer, row);
    let bits = position_bits(layer, row, state_of(layer, row));
    let first = position_from(layer, bits, offset);
    let second = position_from(layer, select(bits, end_bits(layer, row), given), offset);
    let rises = along(layer.value_axis) & vec3(layer.rises != 0u) & !given;
    let half = select(0.5 * thickness, vec3f(0.0), given | rises);
    let start = first.frame - half;
    let end = select(second.frame + half, vec3f(layer.baseline), rises);
    let placed = first.placed && second.placed;
    let overlaps = all(min(start, end) <= vec3f(1.00001)) && all(max(start, end) >= vec3f(-0.00001));
    return Span(start, end, placed, placed && (overlaps || layer.clip == 0u));
}

fn thickness_of(layer: Layer, row: u32, otherwise: vec3f) -> vec3f {
    let usual = otherwise * layer.frame_size;
    return vec3f(
        number_or(layer.width, WIDTH_SCALES, row, usual.x),
        number_or(layer.height, HEIGHT_SCALES, row, usual.y),
        number_or(layer.depth, DEPTH_SCALES, row, usual.z),
    ) / layer.frame_size;
}

fn clipped(layer: Layer, frame: vec3f) -> vec3f {
    return select(saturate(frame), frame, layer.clip == 0u);
}

// As in Vega, the frame's edge masks a mark and doesn't remove it: it is listed as visible, at its place outside.
fn point_mark(layer: Layer, row: u32) -> Mark {
    let position = position_of(layer, row);
    return Mark(position.frame, size_of(layer, row), vec3f(0.0), 0u, color_of(layer, row), u32(position.placed), 1u, 0u);
}

fn span_mark(layer: Layer, row: u32, span: Span) -> Mark {
    let given = vec3(is_given(layer.x2, X2_SCALES), is_given(layer.y2, Y2_SCALES), is_given(layer.z2, Z2_SCALES));
    let has_extent = given | (span.start != span.end) | (along(layer.value_axis) & vec3(layer.rises != 0u));
    let has_end = dot(vec3u(has_extent), vec3u(1u, 2u, 4u));
    return Mark(span.start, size_of(layer, row), span.end, has_end, color_of(layer, row), u32(span.placed), 1u, 0u);
}

// The row that `row` is joined to by one of its geometry's columns, or NO_ROW.
fn joined(layer: Layer, row: u32, join: u32) -> u32 {
    let slots = select(layer.joins[0], layer.joins[1], join >= 4u);
    let bits = columns[slots[join % 4u] * page.rows + row];
    return select(u32(bitcast<f32>(select(bits, 0u, is_missing(bits)))), NO_ROW, is_missing(bits));
}

fn eye_of(space: Space, frame: vec3f) -> vec3f {
    return to_eye((space.model * vec4f(warped(space, frame), 1.0)).xyz);
}

// The direction from a point to the eye.
fn to_viewer(eye: vec3f) -> vec3f {
    return select(vec3f(0.0, 0.0, 1.0), -normalize(eye), camera.perspective > 0.5);
}

// Half a mark's size on the screen.
fn half_in_pixels(layer: Layer, size: f32, eye: vec3f) -> vec2f {
    let in_metres = layer.space.magnify * camera.magnify * abs(camera.focal) / clip_w(eye);
    return 0.5 * size * select(in_metres, vec2f(camera.pixel_ratio), IN_PIXELS);
}
