// The panel as a sheet in the scene, with a cursor on it.

#include "camera.wgsl"
#include "quad.wgsl"

struct Sheet {
    // From shares of the texture, right and down, to the scene.
    pose: mat4x4f,
    // Its place in shares of the texture, and its radius in texels.
    cursor: vec4f,
}

@group(1) @binding(0) var<uniform> sheet: Sheet;
@group(1) @binding(1) var picture: texture_2d<f32>;
@group(1) @binding(2) var smooth_sampler: sampler;

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) place: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let place = quad_corner(index);
    return Corner(to_clip(to_eye((sheet.pose * vec4f(place, 0.0, 1.0)).xyz)), place);
}

fn tap(place: vec2f) -> vec4f {
    return textureSampleLevel(picture, smooth_sampler, place, 0.0);
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4f {
    // Four taps on a turned grid keep small text from shimmering, without mipmaps to rebuild at each change.
    let a = dpdx(corner.place) * 0.125 + dpdy(corner.place) * 0.3;
    let b = dpdx(corner.place) * 0.3 - dpdy(corner.place) * 0.125;
    let color = (tap(corner.place + a) + tap(corner.place - a) + tap(corner.place + b) + tap(corner.place - b)) / 4.0;
    if color.a < 0.05 {
        discard;
    }
    let outside = length((corner.place - sheet.cursor.xy) * vec2f(textureDimensions(picture))) - sheet.cursor.z;
    let cursor = vec4f(vec3f(1.0 - smoothstep(-4.0, -2.0, outside)), 1.0);
    return mix(cursor, color, smoothstep(-1.0, 1.0, outside));
}
