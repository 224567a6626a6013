// Lenses move points in the eye's space, so they work on every kind of view, and picking sees what the user does.

#include "projection.wgsl"

override LENSED: bool = false;

fn lens_focus() -> vec3f {
    return to_eye(look().lens.xyz);
}

// A graphical fisheye (Sarkar and Brown, 1992), within a ball.
fn magnified(view: u32, eye: vec3f) -> vec3f {
    if !LENSED {
        return eye;
    }
    return select(eye, in_fisheye(eye, lens_focus(), look().lens.w * camera.magnify), look().lens_view == view + 1u);
}

fn in_fisheye(point: vec3f, focus: vec3f, radius: f32) -> vec3f {
    let share = min(distance(point, focus) / radius, 1.0);
    return focus + (point - focus) * look().fisheye / ((look().fisheye - 1.0) * share + 1.0);
}

// How much larger a point is drawn there.
fn lens_growth(view: u32, eye: vec3f) -> f32 {
    if !LENSED {
        return 1.0;
    }
    let nearness = 1.0 - length(eye - lens_focus()) / (look().lens.w * camera.magnify);
    return select(1.0, mix(1.0, sqrt(look().fisheye), saturate(nearness)), look().lens_view == view + 1u);
}

// EdgeLens (Wong, Carpendale and Greenberg, 2003): pushes a point of an edge away from the focus, square to the edge
// as it is seen. `share` is how far along the edge it is, since the ends stay put.
fn parted(layer: Layer, eye: vec3f, way: vec3f, share: f32) -> vec3f {
    if !LENSED {
        return eye;
    }
    let focus = to_eye(look().edge_lens.xyz);
    let sight = select(vec3f(0.0, 0.0, 1.0), -normalize(focus), camera.perspective > 0.5);
    let aside = normalize(cross(way, sight) + vec3f(1e-9, 0.0, 0.0));
    let radius = look().edge_lens.w * camera.magnify;
    let offset = (eye - focus) / radius;
    let across = dot(offset, aside);
    let along_ = dot(offset, cross(sight, aside));
    let push = select(-1.0, 1.0, across >= 0.0) * saturate(1.0 - abs(across)) * 0.8 * (1.0 - smoothstep(0.0, 2.0, abs(along_)));
    let is_on = look().edge_lens_view == layer.space.view + 1u || look().edge_lens_view == layer.far_space.view + 1u;
    return eye + aside * radius * push * smoothstep(0.0, 0.2, min(share, 1.0 - share)) * f32(is_on);
}
