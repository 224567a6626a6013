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
    let winner = nearest[pixel.y * u32(camera.size.x) + pixel.x];
    let mark = winner.x - page.first_id;
    let splats = page.rows * PARTS;
    if mark >= splats * page.layers {
        discard;
    }
    let index = select(mark / splats, 0u, ONE_LAYER);
    let layer = layer_at(index);
    let item = mark - index * splats;
    let sample = sample_splat(splat_at(layer, item), vec2f(pixel) + 0.5);
    let color = shade(paint_at(layer, item), sample);
    return Shaded(vec4f(color.rgb, 1.0), bitcast<f32>(winner.y));
}
