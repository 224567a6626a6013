// The paint of a face that has one colour, and perhaps a texture.

#include "raster/patch.wgsl"

struct Paint {
    color: vec4f,
    texture: f32,
    u: vec4f,
    v: vec4f,
    // A geometry may fill these in, to show an aggregate's selected and filtered rows as parts of its height.
    heights: vec4f,
    state: RowState,
    // And these, from 0 to 1 over the whole mark, to shade it as a cushion (van Wijk and van de Wetering, 1999).
    across: vec4f,
    up: vec4f,
}

fn has_shares() -> bool {
    return STATE == STATE_SHARES && !STATE_BY_ENDS;
}

// The piece of a face that is being drawn.
fn piece_corners(layer: Layer, corners: mat4x3f) -> mat4x3f {
    if SUBDIVISIONS == 1u {
        return corners;
    }
    let side = u32(sqrt(f32(SUBDIVISIONS)) + 0.5);
    let u = (f32(layer.piece % side) + vec4f(0.0, 1.0, 1.0, 0.0)) / f32(side);
    let v = (f32(layer.piece / side % side) + vec4f(0.0, 0.0, 1.0, 1.0)) / f32(side);
    return corners * transpose(mat4x4f((1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v));
}

// The corners are in frame units.
fn fill_of(layer: Layer, row: u32, whole: mat4x3f) -> Paint {
    let corners = piece_corners(layer, whole);
    let repeats = layer.frame_size * 45.0 / max(layer.frame_size.x, layer.frame_size.y);
    let u = vec3f(repeats.x, 0.0, repeats.z) * corners;
    let v = vec3f(0.0, repeats.y, -repeats.z) * corners;
    return Paint(color_of(layer, row), number_or(layer.texture, TEXTURE_SCALES, row, 0.0), u, v, vec4f(0.0), RowState(1.0, 0.0, false), vec4f(0.5), vec4f(0.5));
}

fn shade(paint: Paint, sample: Sample) -> vec4f {
    let place = vec2f(dot(paint.u, sample.weights), dot(paint.v, sample.weights));
    var color = paint.color;
    if has_shares() {
        let height = clamp(dot(paint.heights, sample.weights), 1e-6, 1.0);
        let passing = select(as_passing(color, paint.state), as_selected(color), height <= paint.state.selected);
        color = select(as_filtered(color), passing, height <= paint.state.passing || paint.state.passing == 1.0);
        color = select(color, as_selected(paint.color), paint.state.selected == 1.0);
    }
    if has_trait(TRAIT_SHADED) {
        let spot = saturate(vec2f(dot(paint.across, sample.weights), dot(paint.up, sample.weights)));
        let bulge = sqrt(sqrt(4.0 * spot * (1.0 - spot)));
        color = vec4f(color.rgb * (0.62 + 0.38 * bulge.x * bulge.y), color.a);
    }
    return vec4f(headlight(patterned(color.rgb, paint.texture, place), sqrt(sample.facing)), color.a);
}

fn filled_patch(layer: Layer, row: u32, whole: mat4x3f, lit: bool, shown: bool) -> Splat {
    let corners = piece_corners(layer, whole);
    let space = layer.space;
    return patch_of(layer, row, eye_of(space, corners[0]), eye_of(space, corners[1]), eye_of(space, corners[2]), eye_of(space, corners[3]), lit, shown);
}
