// A corner of a quad drawn as six vertices, from (0, 0) to (1, 1).
fn quad_corner(vertex: u32) -> vec2f {
    let bit = vertex % 6u;
    return vec2f(f32((0x32u >> bit) & 1u), f32((0x2cu >> bit) & 1u));
}

// One triangle that covers the whole target.
fn screen_corner(vertex: u32) -> vec4f {
    return vec4f(f32(vertex & 1u) * 4.0 - 1.0, f32(vertex >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}
