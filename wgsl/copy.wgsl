// Copies a picture onto the target, stretched to fit.

#include "quad.wgsl"

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var smooth_sampler: sampler;

// Pictures hold sRGB values. A target that encodes to sRGB itself must be given linear ones.
override TO_LINEAR: bool = false;
override FLIP: bool = false;

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) place: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let clip = screen_corner(index);
    return Corner(clip, clip.xy * vec2f(0.5, select(-0.5, 0.5, FLIP)) + 0.5);
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4f {
    let color = textureSampleLevel(picture, smooth_sampler, corner.place, 0.0);
    let linear = select(pow((color.rgb + 0.055) / 1.055, vec3f(2.4)), color.rgb / 12.92, color.rgb <= vec3f(0.04045));
    return vec4f(select(color.rgb, linear, TO_LINEAR), color.a);
}
