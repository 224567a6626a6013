// Draws the panel's texture on a quad in the scene, with a cursor on it.

#include "core/camera.wgsl"
#include "core/quad.wgsl"

@group(1) @binding(0) var<uniform> panel: Panel;
@group(1) @binding(1) var source: texture_2d<f32>;
@group(1) @binding(2) var linear_sampler: sampler;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> TexturedVertex {
    let uv = quad_corner(index);
    return TexturedVertex(to_clip(to_eye((panel.pose * vec4f(uv, 0.0, 1.0)).xyz)), uv);
}

fn tap(uv: vec2f) -> vec4f {
    return textureSampleLevel(source, linear_sampler, uv, 0.0);
}

@fragment
fn fragment(in: TexturedVertex) -> @location(0) vec4f {
    // Four taps on a rotated grid keep small text from shimmering, without mipmaps to rebuild at each change.
    let a = dpdx(in.uv) * 0.125 + dpdy(in.uv) * 0.3;
    let b = dpdx(in.uv) * 0.3 - dpdy(in.uv) * 0.125;
    let color = (tap(in.uv + a) + tap(in.uv - a) + tap(in.uv + b) + tap(in.uv - b)) / 4.0;
    if color.a < 0.05 {
        discard;
    }
    let outside = length((in.uv - panel.cursor) * vec2f(textureDimensions(source))) - panel.cursor_radius;
    let cursor = vec4f(vec3f(1.0 - smoothstep(-4.0, -2.0, outside)), 1.0);
    return mix(cursor, color, smoothstep(-1.0, 1.0, outside));
}
