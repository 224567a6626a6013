// Shading that marks and legends share: a headlight, and the patterns of the `texture` channel.

// The light is at the eye, so shading depends only on how squarely a surface faces the viewer, and equal marks
// look equal wherever they are. A surface seen head on has exactly its encoded colour.
fn headlight(color: vec3f, facing: f32) -> vec3f {
    return color * (0.38 + 0.62 * facing * (0.55 + 0.45 * facing));
}

// Darkens a colour by one of the textures in immviz/channels.py. The pattern repeats every unit.
fn patterned(color: vec3f, texture: f32, place: vec2f) -> vec3f {
    let cell = fract(place) - 0.5;
    let is_dark = (texture == f32(TEXTURE_STRIPES) && fract(place.x + place.y) < 0.45)
        || (texture == f32(TEXTURE_DOTS) && dot(cell, cell) < 0.09)
        || (texture == f32(TEXTURE_CHECKS) && cell.x * cell.y > 0.0)
        || (texture == f32(TEXTURE_GRID) && min(abs(cell.x), abs(cell.y)) < 0.13);
    return color * select(1.0, 0.45, is_dark);
}
