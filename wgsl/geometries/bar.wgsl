// Bars and rects: a cuboid's faces, or just one if it is flat. In a round frame they are drawn as chords.

#include "raster/filled.wgsl"
#include "raster/chords.wgsl"

fn extent_of(layer: Layer, row: u32) -> Span {
    let sized = select(layer.thickness, encoded_size(layer, row) / layer.frame_size, layer.thickness > vec3f(0.0));
    return span_of(layer, row, thickness_of(layer, row, select(layer.thickness, sized, layer.usual_size == 0.0)));
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    return span_mark(layer, row, extent_of(layer, row));
}

struct Face {
    corners: mat4x3f,
    inside: vec3f,
    shown: bool,
}

fn is_solid() -> bool {
    return PARTS / SUBDIVISIONS == 6u;
}

fn face_of(layer: Layer, row: u32, part: u32) -> Face {
    let span = extent_of(layer, row);
    var low = min(clipped(layer, span.start), clipped(layer, span.end));
    var high = max(clipped(layer, span.start), clipped(layer, span.end));
    // A hairline between bars that meet, as in a histogram.
    let spans = vec3(X2_SCALES != NO_SCALES, Y2_SCALES != NO_SCALES, Z2_SCALES != NO_SCALES) & !along(layer.value_axis) & vec3(layer.rises != 0u);
    let inset = select(vec3f(0.0), min(0.03 * (high - low), vec3f(0.002)), spans);
    low += inset;
    high -= inset;
    let chord = chord_range(layer);
    let ends = select(mix(vec2f(low.x), vec2f(high.x), chord), vec2f(high.x), chord == vec2f(1.0));
    low.x = ends.x;
    high.x = ends.y;
    let flat_axis = select(select(2u, 1u, high.y == low.y && high.z > low.z), 0u, high.x == low.x && high.z > low.z);
    let axis = select(flat_axis, part / 2u, is_solid());
    let is_high = is_solid() && part % 2u == 1u;
    let origin = select(low, high, along(axis) & vec3(is_high));
    let u = along((axis + 1u) % 3u);
    let v = along((axis + 2u) % 3u);
    let is_inner = is_solid() && axis == 0u && select(chord.x > 0.0, chord.y < 1.0, is_high);
    let corners = mat4x3f(origin, select(origin, high, u), select(origin, high, u | v), select(origin, high, v));
    return Face(corners, 0.5 * (low + high), span.visible && !is_inner);
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let face = face_of(layer, row, part);
    var shown = face.shown;
    if is_solid() {
        let a = eye_of(layer.space, face.corners[0]);
        let normal = cross(eye_of(layer.space, face.corners[2]) - a, eye_of(layer.space, face.corners[3]) - eye_of(layer.space, face.corners[1]));
        shown = shown && dot(normal, a - eye_of(layer.space, face.inside)) * dot(normal, to_viewer(a)) >= 0.0;
    }
    return filled_patch(layer, row, face.corners, is_solid(), shown);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    let corners = face_of(layer, row, part).corners;
    var paint = fill_of(layer, row, corners);
    if has_trait(TRAIT_SHADED) {
        let span = extent_of(layer, row);
        let piece = piece_corners(layer, corners);
        let size = select(span.end - span.start, vec3f(1.0), span.end == span.start);
        paint.across = (vec3f(1.0, 0.0, 0.0) * piece - span.start.x) / size.x;
        paint.up = (vec3f(0.0, 1.0, 0.0) * piece - span.start.y) / size.y;
    }
    if has_shares() {
        // A bar rises from its end to its start.
        let span = extent_of(layer, row);
        let axis = vec3f(along(layer.value_axis));
        let ends = vec2f(dot(span.end, axis), dot(span.start, axis));
        let rising = select(vec2f(min(ends.x, ends.y), max(ends.x, ends.y)), ends, layer.rises != 0u);
        paint.heights = (axis * piece_corners(layer, corners) - rising.x) / select(rising.y - rising.x, 1.0, ends.x == ends.y);
        paint.color = encoded_color(layer, row);
        paint.state = state_of(layer, row);
    }
    return paint;
}
