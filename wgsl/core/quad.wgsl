// Quads and full-screen triangles made from the vertex index alone, and the stage outputs that go with them.

struct TexturedVertex {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

struct ShadedFragment {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

// A corner of a quad drawn as six vertices, from (0, 0) to (1, 1).
fn quad_corner(vertex: u32) -> vec2f {
    let bit = vertex % 6u;
    return vec2f(f32((0x32u >> bit) & 1u), f32((0x2cu >> bit) & 1u));
}

// One triangle that covers the whole target.
fn screen_corner(vertex: u32) -> vec4f {
    return vec4f(f32(vertex & 1u) * 4.0 - 1.0, f32(vertex >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}
