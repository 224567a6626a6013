// Blends the sums of transparent or additive marks over the render target. Large batches that are drawn in part
// have `sampled` sums of their own, which are scaled up to stand for all their marks.

#include "core/camera.wgsl"
#include "core/quad.wgsl"

@group(0) @binding(1) var<storage, read> sums: array<u32>;
@group(1) @binding(1) var<storage, read> sampled: array<u32>;

override SAMPLED: bool = false;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return screen_corner(index);
}

fn first_word(clip: vec4f, words: u32) -> u32 {
    return (u32(clip.y) * u32(camera.size.x) + u32(clip.x)) * words;
}

fn sum_at(word: u32) -> f32 {
    if !SAMPLED {
        return f32(sums[word]);
    }
    return f32(sums[word]) + f32(sampled[word]) * camera.sampled_weight;
}

fn color_sum(base: u32) -> vec3f {
    return vec3f(sum_at(base), sum_at(base + 1u), sum_at(base + 2u));
}

@fragment
fn transparent(@builtin(position) clip: vec4f) -> @location(0) vec4f {
    let base = first_word(clip, TRANSPARENT_WORDS);
    let weight = sum_at(base + 3u);
    // No sample weighs 64 times its optical depth, so the weight keeps a full pixel opaque if its depth has wrapped.
    let opacity = 1.0 - exp2(-max(sum_at(base + 4u), weight / 64.0) / SUM_UNIT);
    if opacity <= 0.0 {
        discard;
    }
    return vec4f(color_sum(base) / max(weight, 1.0), 1.0) * opacity;
}

@fragment
fn additive(@builtin(position) clip: vec4f) -> @location(0) vec4f {
    let light = saturate(color_sum(first_word(clip, ADDITIVE_WORDS)) / SUM_UNIT);
    return vec4f(light, max(light.r, max(light.g, light.b)));
}
