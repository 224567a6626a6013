// Copies the colours and depths of large batches into the render target, with one quad for each covered block.

#include "core/camera.wgsl"
#include "core/quad.wgsl"
#include "culling/coverage.wgsl"

@group(0) @binding(1) var<storage, read> visibility: array<u32>;
@group(0) @binding(2) var<storage, read> coverage: array<u32>;
@group(0) @binding(3) var<storage, read> colors: array<u32>;

struct BlockVertex {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) width: u32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> BlockVertex {
    let across = blocks_across(camera.size);
    let block = vec2u(index / 6u % across, index / 6u / across);
    let clip = pixel_to_clip((vec2f(block) + quad_corner(index)) * vec2f(BLOCK), 0.5);
    return BlockVertex(select(OFF_SCREEN, clip, coverage[flag_at(camera.size, block)] != 0u), u32(camera.size.x));
}

@fragment
fn fragment(corner: BlockVertex) -> ShadedFragment {
    let pixel = u32(corner.clip.y) * corner.width + u32(corner.clip.x);
    let depth = visibility[2u * pixel + 1u];
    let color = colors[pixel];
    if depth == 0u {
        discard;
    }
    return ShadedFragment(unpack4x8unorm(color), bitcast<f32>(depth));
}
