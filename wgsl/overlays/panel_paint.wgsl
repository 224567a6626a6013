// Paints imgui's triangles into the panel's texture.

// A position from 0 to 1 across the target, atlas coordinates, and a colour: five words for each vertex.
@group(0) @binding(0) var<storage, read> vertices: array<u32>;
@group(0) @binding(1) var<storage, read> indices: array<u32>;
@group(1) @binding(0) var atlas: texture_2d<f32>;
@group(1) @binding(1) var linear_sampler: sampler;

struct MeshVertex {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    @location(1) color: vec4f,
}

fn pair_at(word: u32) -> vec2f {
    return bitcast<vec2f>(vec2u(vertices[word], vertices[word + 1u]));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> MeshVertex {
    let first = indices[index] * 5u;
    let clip = vec4f((pair_at(first) - 0.5) * vec2f(2.0, -2.0), 0.0, 1.0);
    return MeshVertex(clip, pair_at(first + 2u), unpack4x8unorm(vertices[first + 4u]));
}

@fragment
fn fragment(in: MeshVertex) -> @location(0) vec4f {
    let color = in.color * textureSampleLevel(atlas, linear_sampler, in.uv, 0.0);
    return vec4f(color.rgb * color.a, color.a);
}
