// The stroke of a line, a rule or an edge, which on a map follows a route.

#include "raster/segment.wgsl"
#include "core/routes.wgsl"

// The leg that is being drawn.
fn drawn_leg(layer: Layer, start: vec3f, end: vec3f, right_round: bool) -> RouteLeg {
    return route_leg(layer, start, end, right_round, select(layer.piece, 0u, SUBDIVISIONS == 1u));
}

fn eye_of_warped(space: Space, point: vec3f) -> vec3f {
    return to_eye((space.model * vec4f(point, 1.0)).xyz);
}

// The ends are in the eye's space. See-through legs meet squarely, as round ends would overlap and show as beads.
fn leg_stroke(layer: Layer, row: u32, leg: RouteLeg, tail: vec3f, head: vec3f, shown: bool) -> Splat {
    var splat = stroke_between(layer, row, tail, head, size_of(layer, row), shown && leg.shown);
    let is_inner = vec2(leg.shares.x > 1e-4, leg.shares.y < 0.9999) & vec2(encoded_color(layer, row).a < 1.0);
    splat.extent = select(vec2f(-1e30, 1e30), vec2f(0.0, 1.0), is_inner);
    return splat;
}

// As `segment_in_frame`.
fn route_stroke(layer: Layer, row: u32, start: vec3f, end: vec3f, right_round: bool, shown: bool) -> Splat {
    if !ROUTED {
        return segment_in_frame(layer, row, start, end, size_of(layer, row), shown);
    }
    let leg = drawn_leg(layer, start, end, right_round);
    let way = eye_of(layer.space, end) - eye_of(layer.space, start);
    let tail = edge_lensed(layer, eye_of_warped(layer.space, leg.start), way, leg.shares.x);
    return leg_stroke(layer, row, leg, tail, edge_lensed(layer, eye_of_warped(layer.space, leg.end), way, leg.shares.y), shown);
}
