// Projection. Depth is reversed: 1 at the near plane, falling towards 0, which keeps float32 precise far away.
// The including file declares `camera`.

#include "blocks"

const OFF_SCREEN = vec4f(0.0, 0.0, -1.0, 1.0);

fn to_eye(world: vec3f) -> vec3f {
    return (camera.view * vec4f(world, 1.0)).xyz;
}

// The perspective divisor at a point of the eye's space.
fn clip_w(eye: vec3f) -> f32 {
    return mix(1.0, -eye.z, camera.perspective);
}

fn to_pixel(eye: vec3f) -> vec2f {
    return camera.centre + camera.focal * vec2f(eye.x, -eye.y) / clip_w(eye);
}

fn to_depth(distance: f32) -> f32 {
    return select(1.0 - distance / camera.far, camera.near / distance, camera.perspective > 0.5);
}

// The inverse of `to_depth`. A depth of 0, which no mark has, is very far away.
fn to_distance(depth: f32) -> f32 {
    return select((1.0 - depth) * camera.far, camera.near / max(depth, 1e-20), camera.perspective > 0.5);
}

fn pixel_to_clip(pixel: vec2f, depth: f32) -> vec4f {
    return vec4f((pixel / camera.size - 0.5) * vec2f(2.0, -2.0), depth, 1.0);
}

// This is also correct behind the eye, where the hardware clips it.
fn to_clip(eye: vec3f) -> vec4f {
    let w = clip_w(eye);
    let pixel = camera.centre * w + camera.focal * vec2f(eye.x, -eye.y);
    let z = select(1.0 + eye.z / camera.far, camera.near, camera.perspective > 0.5);
    return vec4f((pixel / camera.size - 0.5 * w) * vec2f(2.0, -2.0), z, w);
}
