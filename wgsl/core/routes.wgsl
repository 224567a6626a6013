// The way between two places on a map, as straight legs. On a globe it is a great circle. On a flat map it goes the
// short way round, so it may leave by one side and come back by the other. Drawing and brushing both follow it.

#include "core/marks.wgsl"

// A straight piece of a route, in the unit cube.
struct RouteLeg {
    start: vec3f,
    end: vec3f,
    shares: vec2f, // how far along the route it starts and ends
    shown: bool,
}

// The part of a step that lies between `low` and `high`, as shares of it. If none does, the first is the greater.
fn shares_between(start: vec3f, end: vec3f, low: vec3f, high: vec3f) -> vec2f {
    let run = select(end - start, vec3f(1e-20), abs(end - start) < vec3f(1e-20));
    let enter = min((low - start) / run, (high - start) / run);
    let leave = max((low - start) / run, (high - start) / run);
    return vec2f(max(max(enter.x, enter.y), max(enter.z, 0.0)), min(min(leave.x, leave.y), min(leave.z, 1.0)));
}

// Whether a rule reaches right across the map, or round a parallel, instead of joining two places.
fn goes_right_round(layer: Layer, start: vec3f, end: vec3f) -> bool {
    let is_whole_turn = abs(abs(end.x - start.x) / layer.space.turn - 1.0) < 1e-5 && abs(end.y - start.y) < 1e-6;
    return start.x != end.x && (is_whole_turn || !is_given(layer.x2, X2_SCALES));
}

// A stroke that bends or changes colour along its way needs all its legs, however short it is.
fn uses_every_leg() -> bool {
    return LENSED || COLOR2_SCALES != NO_SCALES;
}

// One of the SUBDIVISIONS legs between two points in frame units. Those that a short route doesn't need are hidden.
fn route_leg(layer: Layer, start: vec3f, end: vec3f, right_round: bool, index: u32) -> RouteLeg {
    if CURVED && layer.space.warp == WARP_GLOBE {
        return leg_on_globe(layer, start, end, right_round, f32(index));
    }
    return leg_on_flat_map(layer, warped(layer.space, start), warped(layer.space, end), right_round, index);
}

fn leg_on_flat_map(layer: Layer, start: vec3f, end: vec3f, right_round: bool, index: u32) -> RouteLeg {
    let turn = layer.space.turn;
    // Of two equally long ways, it takes the one that stays on the map.
    let jump = vec3f(select(turn * round(0.99999 * (end.x - start.x) / turn), 0.0, right_round), 0.0, 0.0);
    let crosses = jump.x != 0.0;
    let per_side = select(1u, max(SUBDIVISIONS / select(1u, 2u, crosses), 1u), uses_every_leg());
    let side = index / per_side;
    let tail = start + jump * f32(side);
    let head = end - jump * (1.0 - f32(side));
    let unclipped = vec3f(select(1e9, 0.5 * turn, crosses), 1e9, 1e9);
    let reach = select(vec3f(0.50001), unclipped, layer.clip == 0u);
    let inside = shares_between(tail, head, 0.5 - reach, 0.5 + reach);
    let shares = mix(inside.xx, inside.yy, (f32(index % per_side) + vec2f(0.0, 1.0)) / f32(per_side));
    return RouteLeg(mix(tail, head, shares.x), mix(tail, head, shares.y), shares, side <= u32(crosses) && inside.x <= inside.y);
}

// `along_great_circles` in immviz/plan/sphere.py does the same.
fn leg_on_globe(layer: Layer, start: vec3f, end: vec3f, right_round: bool, index: f32) -> RouteLeg {
    let first = globe_direction(start.xy);
    let last = globe_direction(end.xy);
    let cosine = dot(first, last);
    let aside = last - first * cosine;
    let sine = length(aside);
    let meridian = globe_direction(start.xy + vec2f(0.0, 0.5)) * select(1.0, -1.0, end.y < start.y);
    let heading = select(aside / max(sine, 1e-20), meridian, sine < 1e-4 && cosine < 0.0);
    let turns = select(atan2(sine, cosine) / TAU, 1.0, right_round);
    let count = clamp(ceil(turns * 360.0 / LEG_DEGREES), select(1.0, f32(SUBDIVISIONS), uses_every_leg()), f32(SUBDIVISIONS));

    let reach = select(0.50001, 1e9, layer.clip == 0u);
    let inside = shares_between(start.zzz, end.zzz, vec3f(0.5 - reach), vec3f(0.5 + reach));
    let shares = mix(inside.xx, inside.yy, (index + vec2f(0.0, 1.0)) / count);
    let circle = mat2x3f(heading, first);
    var tail = circle * round_circle(turns * shares.x);
    // `atan2` is coarse too, so the last leg is made to end exactly.
    var head = select(circle * round_circle(turns * shares.y), last, shares.y > 0.9999);
    if right_round {
        tail = globe_direction(mix(start.xy, end.xy, shares.x));
        head = globe_direction(mix(start.xy, end.xy, shares.y));
    }
    let heights = mix(start.zz, end.zz, shares);
    let are_places = max(abs(start.x - 0.5), abs(end.x - 0.5)) <= reach;
    return RouteLeg(above_globe(tail, heights.x), above_globe(head, heights.y), shares, index < count && inside.x <= inside.y && are_places);
}
