// The effects that tools have on marks: two lenses and a cutting plane. They act in the eye's space, so they work on
// every kind of view, and picking sees what the user does. Their settings are in the frame uniforms.
//
// Every geometry passes its points through `displaced`, and sized ones multiply by `tool_growth`: add effects to those.

#include "core/projection.wgsl"

override LENSED: bool = false;

var<private> plane_in_eye: vec4f;

fn lens_focus() -> vec3f {
    return to_eye(per_frame().lens.xyz);
}

// Where a point of a view is drawn.
fn displaced(view: u32, eye: vec3f) -> vec3f {
    if !LENSED {
        return eye;
    }
    return select(eye, in_fisheye(eye, lens_focus(), per_frame().lens.w * camera.magnify), per_frame().lens_view == view + 1u);
}

// A graphical fisheye (Sarkar and Brown, 1992), within a ball.
fn in_fisheye(point: vec3f, focus: vec3f, radius: f32) -> vec3f {
    let share = min(distance(point, focus) / radius, 1.0);
    return focus + (point - focus) * per_frame().fisheye / ((per_frame().fisheye - 1.0) * share + 1.0);
}

// How much larger a point is drawn under the fisheye.
fn lens_growth(view: u32, eye: vec3f) -> f32 {
    if !LENSED {
        return 1.0;
    }
    let nearness = 1.0 - length(eye - lens_focus()) / (per_frame().lens.w * camera.magnify);
    return select(1.0, mix(1.0, sqrt(per_frame().fisheye), saturate(nearness)), per_frame().lens_view == view + 1u);
}

// EdgeLens (Wong, Carpendale and Greenberg, 2003): pushes a point of an edge away from the focus, at right angles to
// the edge as it is seen. `share` is how far along the edge it is, since the ends stay put.
fn edge_lensed(layer: Layer, eye: vec3f, way: vec3f, share: f32) -> vec3f {
    if !LENSED {
        return eye;
    }
    let focus = to_eye(per_frame().edge_lens.xyz);
    let sight = select(vec3f(0.0, 0.0, 1.0), -normalize(focus), camera.perspective > 0.5);
    let aside = normalize(cross(way, sight) + vec3f(1e-9, 0.0, 0.0));
    let radius = per_frame().edge_lens.w * camera.magnify;
    let offset = (eye - focus) / radius;
    let across = dot(offset, aside);
    let lengthwise = dot(offset, cross(sight, aside));
    let push = select(-1.0, 1.0, across >= 0.0) * saturate(1.0 - abs(across)) * 0.8 * (1.0 - smoothstep(0.0, 2.0, abs(lengthwise)));
    let is_on = per_frame().edge_lens_view == layer.space.view + 1u || per_frame().edge_lens_view == layer.far_space.view + 1u;
    return eye + aside * radius * push * smoothstep(0.0, 0.2, min(share, 1.0 - share)) * f32(is_on);
}

fn plane_to_eye() -> vec4f {
    let normal = (camera.view * vec4f(per_frame().plane.xyz, 0.0)).xyz / (camera.magnify * camera.magnify);
    return vec4f(normal, per_frame().plane.w - dot(normal, camera.view[3].xyz));
}

// How far in front of the cutting plane a point is, where its slab reaches from -1 to 1.
fn plane_offset(eye: vec3f) -> f32 {
    return dot(plane_in_eye.xyz, eye) + plane_in_eye.w;
}

fn has_plane(layer: Layer) -> bool {
    return per_frame().plane_view == layer.view + 1u;
}

// What the plane multiplies a mark's size by: 0 if it cuts the mark away.
fn plane_growth(layer: Layer, eye: vec3f) -> f32 {
    let offset = plane_offset(eye);
    let is_kept = offset >= per_frame().plane_kept.x && offset <= per_frame().plane_kept.y;
    return select(1.0, select(f32(is_kept), per_frame().plane_factor, abs(offset) <= 1.0), has_plane(layer));
}

// `max_growth` in immviz/plan/blocks.py must bound this.
fn tool_growth(layer: Layer, eye: vec3f) -> f32 {
    return plane_growth(layer, eye) * lens_growth(layer.space.view, eye);
}
