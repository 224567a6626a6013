// The light is at the eye, so shading depends only on how squarely a surface faces the viewer, and equal marks
// look equal wherever they are. A surface seen head on has exactly its encoded colour.
fn headlight(color: vec3f, facing: f32) -> vec3f {
    return color * (0.38 + 0.62 * facing * (0.55 + 0.45 * facing));
}

// Darkens a colour by one of the textures in immviz/geometries/point.py. The pattern repeats every unit.
fn patterned(color: vec3f, texture: f32, place: vec2f) -> vec3f {
    let cell = fract(place) - 0.5;
    let inked = (texture == 1.0 && fract(place.x + place.y) < 0.45)
        || (texture == 2.0 && dot(cell, cell) < 0.09)
        || (texture == 3.0 && cell.x * cell.y > 0.0)
        || (texture == 4.0 && min(abs(cell.x), abs(cell.y)) < 0.13);
    return color * select(1.0, 0.45, inked);
}
