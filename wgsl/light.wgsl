// The light is at the eye, so shading depends only on how squarely a surface faces the viewer, and equal marks
// look equal wherever they are. A surface seen head on has exactly its encoded colour.
fn headlight(color: vec3f, facing: f32) -> vec3f {
    return color * (0.38 + 0.62 * facing * (0.55 + 0.45 * facing));
}
