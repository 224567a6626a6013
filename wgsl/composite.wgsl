// Lays the sums of see-through marks over the picture.

#include "camera.wgsl"
#include "quad.wgsl"
#include "raster/sums.wgsl"

@group(0) @binding(1) var<storage, read> sums: array<u32>;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return screen_corner(index);
}

fn first_word(clip: vec4f, words: u32) -> u32 {
    return (u32(clip.y) * u32(camera.size.x) + u32(clip.x)) * words;
}

fn color_sum(base: u32) -> vec3f {
    return vec3f(vec3u(sums[base], sums[base + 1u], sums[base + 2u]));
}

@fragment
fn transparent(@builtin(position) clip: vec4f) -> @location(0) vec4f {
    let base = first_word(clip, TRANSPARENT_WORDS);
    let opacity = 1.0 - exp2(-f32(sums[base + 4u]) / SUM_UNIT);
    return vec4f(color_sum(base) / f32(max(sums[base + 3u], 1u)), 1.0) * opacity;
}

@fragment
fn additive(@builtin(position) clip: vec4f) -> @location(0) vec4f {
    let light = saturate(color_sum(first_word(clip, ADDITIVE_WORDS)) / SUM_UNIT);
    return vec4f(light, max(light.r, max(light.g, light.b)));
}
