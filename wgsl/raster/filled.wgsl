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
}

fn has_shares() -> bool {
    return STATE == STATE_SHARES && !STATE_BY_ENDS;
}

// The corners are in frame units.
fn fill_of(layer: Layer, row: u32, corners: mat4x3f) -> Paint {
    let repeats = layer.frame_size * 45.0 / max(layer.frame_size.x, layer.frame_size.y);
    let u = vec3f(repeats.x, 0.0, repeats.z) * corners;
    let v = vec3f(0.0, repeats.y, -repeats.z) * corners;
    return Paint(color_of(layer, row), number_or(layer.texture, TEXTURE_SCALES, row, 0.0), u, v, vec4f(0.0), RowState(1.0, 0.0, false));
}

fn shade(paint: Paint, sample: Sample) -> vec4f {
    let place = vec2f(dot(paint.u, sample.weights), dot(paint.v, sample.weights));
    var color = paint.color;
    if has_shares() {
        let height = clamp(dot(paint.heights, sample.weights), 1e-6, 1.0);
        let passing = select(passing_look(color, paint.state), selected_look(color), height <= paint.state.selected);
        color = select(filtered_look(color), passing, height <= paint.state.passing || paint.state.passing == 1.0);
        color = select(color, selected_look(paint.color), paint.state.selected == 1.0);
    }
    return vec4f(headlight(patterned(color.rgb, paint.texture, place), sqrt(sample.facing)), color.a);
}

fn filled_patch(layer: Layer, row: u32, corners: mat4x3f, lit: bool, shown: bool) -> Splat {
    let space = layer.space;
    return patch_of(layer, row, eye_of(space, corners[0]), eye_of(space, corners[1]), eye_of(space, corners[2]), eye_of(space, corners[3]), lit, shown);
}
