// Deferred shading: colours the pixels of the visibility buffer that show one page's marks, and writes their depth.

#include "core/frame_uniforms.wgsl"
#include "core/quad.wgsl"
#include "raster/eye_dome.wgsl"
#include "raster/items.wgsl"

@group(0) @binding(1) var<storage, read> visibility: array<vec2u>;

fn depth_at(pixel: u32) -> f32 {
    return bitcast<f32>(visibility[pixel].y);
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return screen_corner(index);
}

@fragment
fn fragment(@builtin(position) clip: vec4f) -> ShadedFragment {
    let pixel = vec2u(clip.xy);
    let winner = visibility[pixel.y * u32(camera_block.size.x) + pixel.x];
    let mark = (winner.x - page_block.first_id) / CHORD_IDS;
    if mark >= page_block.rows * PARTS * page_block.layers {
        discard;
    }
    copy_uniforms();
    let color = color_at(layer_at(slot_of(mark)), winner.x, pixel);
    return ShadedFragment(eye_dome_lit(color, pixel), bitcast<f32>(winner.y));
}
