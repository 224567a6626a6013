// Shades the pixels of the visibility buffer that belong to one page's marks, and writes their depth.

#include "look.wgsl"
#include "quad.wgsl"
#include "raster/cuts.wgsl"

@group(0) @binding(1) var<storage, read> nearest: array<vec2u>;

struct Shaded {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return screen_corner(index);
}

@fragment
fn fragment(@builtin(position) clip: vec4f) -> Shaded {
    let pixel = vec2u(clip.xy);
    let winner = nearest[pixel.y * u32(camera_block.size.x) + pixel.x];
    let mark = winner.x - page_block.first_id;
    if mark >= page_block.rows * PARTS * page_block.layers {
        discard;
    }
    copy_uniforms();
    return Shaded(color_at(layer_at(slot_of(mark)), item_of(mark), pixel), bitcast<f32>(winner.y));
}
