// Hit-tests a layer's marks against a brush. It follows any geometry's shader, whose `mark_of` it calls.
//
// `near` and `far` transform frame units to the brush's own space, where a sphere has a radius of 1. `points` are a
// sphere's path there, a box's corners, or a lasso's bounds. A lasso's grid and its `count` corners are in `words`.

#include "selection/bitmasks.wgsl"
#include "core/routes.wgsl"

override OUTLINE: u32 = 0u;
override REACH: u32 = 0u;
override SEGMENTS: u32 = 0u; // of a sphere's path

const LASSO_STEPS = 96.0; // that a route takes across the lasso's bounds

fn corner_at(index: u32) -> vec2f {
    let first = params.words + LASSO_CELLS * LASSO_CELLS / 4u + 2u * index;
    return bitcast<vec2f>(vec2u(words[first], words[first + 1u]));
}

// The square of the least distance between two segments.
fn squared_distance(a: vec3f, run: vec3f, b: vec3f, other_run: vec3f, is_point: bool) -> f32 {
    let gap = a - b;
    let other_length = max(dot(other_run, other_run), 1e-20);
    var share = 0.0;
    if !is_point {
        let own_length = max(dot(run, run), 1e-20);
        let both = dot(run, other_run);
        let skew = own_length * other_length - both * both;
        let free = (both * dot(other_run, gap) - dot(run, gap) * other_length) / skew;
        let guess = select(0.0, saturate(free), skew > 1e-6 * own_length * other_length);
        let on_other = saturate((dot(other_run, gap) + both * guess) / other_length);
        share = saturate((both * on_other - dot(run, gap)) / own_length);
    }
    let nearest = gap + run * share;
    let away = nearest - other_run * saturate(dot(nearest, other_run) / other_length);
    return dot(away, away);
}

fn touches_sphere(start: vec3f, end: vec3f, is_point: bool) -> bool {
    if is_point && SEGMENTS == 0u {
        return dot(start - params.points[0].xyz, start - params.points[0].xyz) <= 1.0;
    }
    let run = end - start;
    var nearest = squared_distance(start, run, params.points[0].xyz, params.points[1].xyz - params.points[0].xyz, is_point);
    if SEGMENTS > 1u {
        nearest = min(nearest, squared_distance(start, run, params.points[1].xyz, params.points[2].xyz - params.points[1].xyz, is_point));
        nearest = min(nearest, squared_distance(start, run, params.points[2].xyz, params.points[3].xyz - params.points[2].xyz, is_point));
    }
    return nearest <= 1.0;
}

fn touches_box(start: vec3f, end: vec3f, is_point: bool) -> bool {
    let low = params.points[0].xyz;
    let high = params.points[1].xyz;
    if is_point {
        return all(start >= low) & all(start <= high);
    }
    let run = end - start;
    let is_level = abs(run) < vec3f(1e-7);
    let inverse = 1.0 / select(run, vec3f(1.0), is_level);
    let enter = select(min((low - start) * inverse, (high - start) * inverse), vec3f(0.0), is_level);
    let leave = select(max((low - start) * inverse, (high - start) * inverse), vec3f(1.0), is_level);
    let overlaps = all(max(start, end) >= low) && all(min(start, end) <= high);
    return overlaps && max(max(enter.x, enter.y), max(enter.z, 0.0)) <= min(min(leave.x, leave.y), min(leave.z, 1.0));
}

fn side_of(run: vec2f, offset: vec2f) -> bool {
    return run.x * offset.y > run.y * offset.x;
}

// From 0 to 1 across the lasso's bounds.
fn in_lasso_bounds(point: vec2f) -> vec2f {
    return (point - params.points[0].xy) / max(params.points[1].xy - params.points[0].xy, vec2f(1e-20));
}

// 0 outside the lasso, 1 inside, and 2 near its line.
fn lasso_cell(place: vec2f) -> u32 {
    let cell = dot(min(vec2u(place * f32(LASSO_CELLS)), vec2u(LASSO_CELLS - 1)), vec2u(1, LASSO_CELLS));
    return (words[params.words + cell / 4u] >> (8u * (cell % 4u))) & 3u;
}

// By stepping across the grid, since a route has too many legs to test each against every edge.
fn leg_touches_lasso(start: vec2f, end: vec2f) -> bool {
    let a = in_lasso_bounds(start);
    let b = in_lasso_bounds(end);
    let inside = shares_between(a.xyy, b.xyy, vec3f(0.0), vec3f(1.0));
    let steps = select(0.0, ceil(distance(a, b) * (inside.y - inside.x) * LASSO_STEPS + 1e-3), inside.x <= inside.y);
    var touches = false;
    for (var step = 0.5; step < steps && !touches; step += 1.0) {
        touches = lasso_cell(saturate(mix(a, b, mix(inside.x, inside.y, step / steps)))) != 0u;
    }
    return touches;
}

// By the even-odd rule, or by crossing an edge.
fn touches_lasso(start: vec2f, end: vec2f, is_point: bool) -> bool {
    if any(max(start, end) < params.points[0].xy) || any(min(start, end) > params.points[1].xy) {
        return false;
    }
    if is_point {
        let known = lasso_cell(in_lasso_bounds(start));
        if known < 2u {
            return known == 1u;
        }
    }
    var inside = false;
    var crosses = false;
    var a = corner_at(params.count - 1u);
    for (var index = 0u; index < params.count; index++) {
        let b = corner_at(index);
        let is_left = side_of(b - a, start - a);
        inside = inside != ((a.y > start.y) != (b.y > start.y) && is_left == (b.y > a.y));
        if !is_point {
            crosses = crosses || (is_left != side_of(b - a, end - a) && side_of(end - start, a - start) != side_of(end - start, b - start));
        }
        a = b;
    }
    return inside || crosses;
}

fn in_brush_space(matrix: mat4x4f, space: Space, frame: vec3f) -> vec4f {
    return matrix * vec4f(select(frame, warped(space, frame), CURVED && params.flag != 0u), 1.0);
}

// Whether a point of the unit cube is on the side of the globe that a lasso was drawn over.
fn faces_lasso(place: vec3f) -> bool {
    return dot(place - 0.5, params.focus - place) >= 0.0;
}

fn touches_leg(layer: Layer, leg: RouteLeg) -> bool {
    let is_globe = layer.space.warp == WARP_GLOBE;
    var start = leg.start;
    var end = leg.end;
    if is_globe && params.flag == 0u {
        start = globe_frame_units(start);
        end = globe_frame_units(end);
        end.x -= round(end.x - start.x);
    }
    let a = params.near * vec4f(start, 1.0);
    let b = params.near * vec4f(end, 1.0);
    if OUTLINE == OUTLINE_SPHERE {
        return touches_sphere(a.xyz, b.xyz, false);
    }
    if OUTLINE == OUTLINE_BOX {
        return touches_box(a.xyz, b.xyz, false);
    }
    let is_seen = min(a.w, b.w) > 0.0 && (!is_globe || params.flag == 0u || faces_lasso(0.5 * (start + end)));
    return is_seen && leg_touches_lasso(a.xy / a.w, b.xy / b.w);
}

fn touches_route(layer: Layer, start: vec3f, end: vec3f) -> bool {
    let right_round = REACH == REACH_SPAN && goes_right_round(layer, start, end);
    // A brush in frame units sees Mercator's map unstretched.
    var own = layer;
    own.space.warp = select(layer.space.warp, WARP_NONE, layer.space.warp == WARP_MERCATOR && params.flag == 0u);
    var touches = false;
    for (var index = 0u; index < SUBDIVISIONS && !touches; index++) {
        let leg = route_leg(own, start, end, right_round, index);
        touches = leg.shown && touches_leg(layer, leg);
    }
    return touches;
}

fn is_hit(layer: Layer, row: u32) -> bool {
    let mark = mark_of(layer, row);
    let has_extent = (vec3u(mark.has_end) & vec3u(1u, 2u, 4u)) != vec3u(0u);
    var start = mark.position;
    var end = select(start, mark.end, has_extent);
    var is_point = mark.has_end == 0u;
    if REACH == REACH_NEXT {
        let next = joined(layer, row, 0u);
        let there = mark_of(layer, select(next, row, next == NO_ROW));
        end = select(start, there.position, there.placed != 0u);
        is_point = false;
    }
    let is_there = (mark.placed != 0u) & ((params.clock < 0.0) | is_shown_now(layer, row));
    if ROUTED && !is_point {
        return touches_route(layer, start, end) & is_there;
    }
    let low = min(start, end);
    let high = max(start, end);
    let in_frame = (layer.clip == 0u) | (all(low <= vec3f(1.00001)) & all(high >= vec3f(-0.00001)));
    if REACH != REACH_SPAN && REACH != REACH_NEXT {
        // A box is touched where it is nearest to the brush's middle, or else along its own middle.
        let nearest = REACH == REACH_SOLID && !(CURVED && params.flag != 0u);
        let lengthwise = along(layer.value_axis) & vec3(layer.rises != 0u);
        start = select(select(0.5 * (low + high), low, lengthwise), clamp(params.focus, low, high), nearest);
        end = select(select(start, high, lengthwise), start, nearest);
    }
    let a = in_brush_space(params.near, layer.space, start);
    let b = in_brush_space(params.far, layer.far_space, end);
    var touches: bool;
    if OUTLINE == OUTLINE_SPHERE {
        touches = touches_sphere(a.xyz, b.xyz, is_point);
    } else if OUTLINE == OUTLINE_BOX {
        touches = touches_box(a.xyz, b.xyz, is_point);
    } else {
        touches = min(a.w, b.w) > 0.0 && touches_lasso(a.xy / a.w, b.xy / b.w, is_point);
        if CURVED && layer.space.warp == WARP_GLOBE && params.flag != 0u { // which hides its far side
            touches = touches && faces_lasso(warped(layer.space, start));
        }
    }
    return touches & in_frame & is_there;
}

@compute @workgroup_size(GROUP_SIZE)
fn in_shape(@builtin(global_invocation_id) thread: vec3u) {
    copy_params();
    let layer = layer_at(0u);
    let first = 32u * thread.x;
    var bits = 0u;
    if first < page.rows {
        for (var bit = 0u; bit < 32u; bit++) {
            bits |= u32(is_hit(layer, min(first + bit, page.rows - 1u)) & (first + bit < page.rows)) << bit;
        }
        put(page.first_row / 32u + thread.x, COMBINE_COPY, bits);
    }
}
