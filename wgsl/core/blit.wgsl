// Copies a texture onto the target, stretched to fit.

#include "core/quad.wgsl"

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var linear_sampler: sampler;

// Render targets hold sRGB values. A window that encodes to sRGB itself must be given linear ones.
override TO_LINEAR: bool = false;
override FLIP: bool = false;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> TexturedVertex {
    let clip = screen_corner(index);
    return TexturedVertex(clip, clip.xy * vec2f(0.5, select(-0.5, 0.5, FLIP)) + 0.5);
}

@fragment
fn fragment(in: TexturedVertex) -> @location(0) vec4f {
    let color = textureSampleLevel(source, linear_sampler, in.uv, 0.0);
    let linear = select(pow((color.rgb + 0.055) / 1.055, vec3f(2.4)), color.rgb / 12.92, color.rgb <= vec3f(0.04045));
    return vec4f(select(color.rgb, linear, TO_LINEAR), color.a);
}
