// Volume rendering of a density grid in a box: ray marching with front-to-back compositing, or a slice on one plane.

#include "core/camera.wgsl"
#include "core/quad.wgsl"
#include "overlays/viewpoint.wgsl"

@group(2) @binding(0) var<storage, read> volume: Volume;
@group(2) @binding(1) var grid: texture_3d<f32>;
@group(2) @binding(2) var linear_sampler: sampler;

const STEPS = 48;

struct Ray {
    @builtin(position) clip: vec4f,
    @location(0) start: vec3f, // in the box's metres, at no distance from the eye
    @location(1) run: vec3f, // for each unit of that distance
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Ray {
    let clip = screen_corner(index);
    let across = ((clip.xy * vec2f(0.5, -0.5) + 0.5) * camera.size - camera.centre) / camera.focal * vec2f(1.0, -1.0);
    let box_to_eye = camera.view * boxes[volume.box].model;
    let turn = mat3x3f(box_to_eye[0].xyz, box_to_eye[1].xyz, box_to_eye[2].xyz) * (1.0 / dot(box_to_eye[0].xyz, box_to_eye[0].xyz));
    let start = vec3f(across * (1.0 - camera.perspective), 0.0) - box_to_eye[3].xyz;
    return Ray(clip, start * turn, vec3f(across * camera.perspective, -1.0) * turn);
}

fn share_at(point: vec3f) -> f32 {
    return textureSampleLevel(grid, linear_sampler, (0.5 + 0.5 * point / volume.half).zyx, 0.0).r;
}

fn tint(share: f32) -> vec3f {
    let place = saturate(share) * f32(PALETTE_COLORS - 1u);
    return mix(volume.palette[u32(place)], volume.palette[min(u32(place) + 1u, PALETTE_COLORS - 1u)], fract(place)).rgb;
}

@fragment
fn fragment(ray: Ray) -> ShadedFragment {
    let inverse = 1.0 / select(ray.run, vec3f(1e-12), abs(ray.run) < vec3f(1e-12));
    let enters = min((-volume.half - ray.start) * inverse, (volume.half - ray.start) * inverse);
    let leaves = max((-volume.half - ray.start) * inverse, (volume.half - ray.start) * inverse);
    let enter = max(max(enters.x, enters.y), max(enters.z, camera.near));
    let leave = min(min(leaves.x, leaves.y), leaves.z);
    let on_plane = -dot(volume.plane, vec4f(ray.start, 1.0)) / dot(volume.plane.xyz, ray.run);
    if enter >= leave || (volume.is_slice != 0u && !(on_plane >= enter && on_plane <= leave)) {
        discard;
    }
    if volume.is_slice != 0u {
        let share = share_at(ray.start + ray.run * on_plane);
        return ShadedFragment(vec4f(tint(share), 1.0) * mix(0.25, 0.92, smoothstep(0.0, 0.12, share)), to_depth(on_plane * 1.002));
    }
    let stride = (leave - enter) / f32(STEPS);
    let thickness = 14.0 * stride * length(ray.run / volume.half) * 0.5;
    var color = vec4f(0.0);
    for (var index = 0; index < STEPS; index++) {
        let share = share_at(ray.start + ray.run * (enter + (f32(index) + 0.5) * stride));
        color += (1.0 - color.a) * vec4f(tint(share), 1.0) * (1.0 - exp(-share * sqrt(share) * thickness));
    }
    return ShadedFragment(color, to_depth(leave));
}
