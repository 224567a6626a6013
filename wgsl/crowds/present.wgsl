// Lays the shaded crowds into the picture, with their depth, a block at a time.

#include "camera.wgsl"
#include "quad.wgsl"
#include "crowds/strips.wgsl"

@group(0) @binding(1) var<storage, read> nearest: array<u32>;
@group(0) @binding(2) var<storage, read> covered: array<u32>;
@group(0) @binding(3) var<storage, read> colors: array<u32>;

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) width: u32,
}

struct Shaded {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let across = blocks_across(camera.size);
    let block = vec2u(index / 6u % across, index / 6u / across);
    let clip = pixel_to_clip((vec2f(block) + quad_corner(index)) * vec2f(BLOCK), 0.5);
    return Corner(select(OFF_SCREEN, clip, covered[flag_at(camera.size, block)] != 0u), u32(camera.size.x));
}

@fragment
fn fragment(corner: Corner) -> Shaded {
    let pixel = u32(corner.clip.y) * corner.width + u32(corner.clip.x);
    let depth = nearest[2u * pixel + 1u];
    let color = colors[pixel];
    if depth == 0u {
        discard;
    }
    return Shaded(unpack4x8unorm(color), bitcast<f32>(depth));
}
