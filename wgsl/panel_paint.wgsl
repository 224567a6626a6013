// Paints imgui's triangles into the panel's texture.

// A place in shares of the texture, a place in the atlas, and a colour: five words for each vertex.
@group(0) @binding(0) var<storage, read> vertices: array<u32>;
@group(0) @binding(1) var<storage, read> indices: array<u32>;
@group(1) @binding(0) var atlas: texture_2d<f32>;
@group(1) @binding(1) var smooth_sampler: sampler;

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) place: vec2f,
    @location(1) color: vec4f,
}

fn pair_at(word: u32) -> vec2f {
    return bitcast<vec2f>(vec2u(vertices[word], vertices[word + 1u]));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let first = indices[index] * 5u;
    let clip = vec4f((pair_at(first) - 0.5) * vec2f(2.0, -2.0), 0.0, 1.0);
    return Corner(clip, pair_at(first + 2u), unpack4x8unorm(vertices[first + 4u]));
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4f {
    let color = corner.color * textureSampleLevel(atlas, smooth_sampler, corner.place, 0.0);
    return vec4f(color.rgb * color.a, color.a);
}
