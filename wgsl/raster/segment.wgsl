// A straight stroke with round ends. It is walked along its longer axis, so a long thin line costs only its own pixels.

#include "core/marks.wgsl"

const WALK_IS_TIGHT = true;

struct Splat {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) id: u32,
    @location(1) @interpolate(flat) start: vec2f,
    @location(2) @interpolate(flat) run: vec2f,
    @location(3) @interpolate(flat) half: vec2f, // at each end; 0 if hidden
    @location(4) @interpolate(flat) nearness: vec2f, // at each end, in a form that is linear on the screen
    @location(5) @interpolate(flat) progress: vec2f, // the share of the run that a pixel's step makes
    @location(6) @interpolate(flat) extent: vec2f, // on a route or a stretch of an edge, the shares of the run at which it is cut off square
}

struct Sample {
    covered: bool,
    distance: f32,
    share: f32,
}

struct Paint {
    color: vec4f,
    end_color: vec4f,
}

// How far along its part the piece that is being drawn starts and ends.
fn piece_range(layer: Layer) -> vec2f {
    return (f32(select(layer.piece, 0u, SUBDIVISIONS == 1u)) + vec2f(0.0, 1.0)) / f32(SUBDIVISIONS);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    let color = color_of(layer, row);
    if COLOR2_SCALES == NO_SCALES {
        return Paint(color, color);
    }
    let encoded = vec4f(encode_color(layer.color2, COLOR2_SCALES, row).rgb, encoded_color(layer, row).a);
    let last = emphasised(layer, row, encoded);
    let piece = select(vec2f(0.68), piece_range(layer), part == 0u);
    return Paint(mix(color, last, piece.x), mix(color, last, piece.y));
}

fn shade(paint: Paint, sample: Sample) -> vec4f {
    return select(mix(paint.color, paint.end_color, sample.share), paint.color, COLOR2_SCALES == NO_SCALES);
}

// The part, from 0 to 1, of the way from `start` along `run` that lies between `low` and `high`.
fn within(start: vec3f, run: vec3f, low: vec3f, high: vec3f) -> vec2f {
    let step = 1.0 / select(run, vec3f(1e-20), abs(run) < vec3f(1e-20));
    let enter = min((low - start) * step, (high - start) * step);
    let leave = max((low - start) * step, (high - start) * step);
    return vec2f(max(max(enter.x, enter.y), max(enter.z, 0.0)), min(min(leave.x, leave.y), min(leave.z, 1.0)));
}

// Between two points in the eye's space, however many pieces it is subdivided into.
fn segment_between(layer: Layer, row: u32, tail: vec3f, head: vec3f, size: f32, shown: bool) -> Splat {
    if SUBDIVISIONS == 1u {
        return stroke_between(layer, row, tail, head, size, shown);
    }
    let piece = piece_range(layer);
    let a = edge_lensed(layer, mix(tail, head, piece.x), head - tail, piece.x);
    return stroke_between(layer, row, a, edge_lensed(layer, mix(tail, head, piece.y), head - tail, piece.y), size, shown);
}

fn stroke_between(layer: Layer, row: u32, plain_tail: vec3f, plain_head: vec3f, size: f32, shown: bool) -> Splat {
    let view = select(layer.space.view, layer.far_space.view, per_frame().lens_view == layer.far_space.view + 1u);
    let tail = displaced(view, plain_tail);
    let head = displaced(view, plain_head);
    let kept = select(vec2f(-1e12, 1e12), per_frame().plane_kept, has_plane(layer));
    let first = vec3f(tail.zz, plane_offset(tail));
    let limit = -camera.near * 1.001;
    let front = within(first, vec3f(head.zz, plane_offset(head)) - first, vec3f(-camera.far, -camera.far, kept.x), vec3f(limit, limit, kept.y));
    let a = mix(tail, head, front.x);
    let b = mix(tail, head, front.y);
    let half = min(vec2f(half_in_pixels(layer, size, a).x, half_in_pixels(layer, size, b).x), vec2f(200.0));
    // Nearer by its own radius, so that it isn't sunk in a surface that it lies on.
    let rise = select(half * vec2f(clip_w(a), clip_w(b)) / camera.focal.x, vec2f(0.0), has_trait(TRAIT_UNDER));
    let distance = max(-vec2f(a.z, b.z) * (1.0 - depth_bias_of(layer, state_of(layer, row))) - rise, vec2f(camera.near));
    let nearness = select(distance, 1.0 / distance, camera.perspective > 0.5);
    let start = to_pixel(a) + camera.jitter;
    let run = to_pixel(b) + camera.jitter - start;
    let margin = max(half.x, half.y) + 1.0;
    let seen = within(vec3f(start, 0.0), vec3f(run, 0.0), vec3f(-margin), vec3f(camera.size + margin, 1.0));

    var splat: Splat;
    // Nudged, or a thin line exactly between two rows of pixels would be in neither.
    splat.start = start + run * seen.x + vec2f(0.002, 0.002 * sign(camera.focal.y));
    splat.run = run * (seen.y - seen.x);
    splat.progress = splat.run / max(dot(splat.run, splat.run), 1e-12);
    splat.extent = vec2f(-1e30, 1e30);
    splat.nearness = mix(nearness.xx, nearness.yy, seen);
    // The thinnest line has one pixel in each column or row, whatever its slope.
    let thinnest = 0.5 * max(abs(run.x), abs(run.y)) / max(length(run), 1e-20);
    let wanted = mix(half.xx, half.yy, seen);
    let width = select(wanted, vec2f(max(thinnest, 0.35)), wanted <= vec2f(0.5));
    splat.half = select(vec2f(0.0), width, shown && front.x <= front.y && seen.x <= seen.y);
    return splat;
}

// Between two points of the layer's frame, cut off at its sides.
fn segment_in_frame(layer: Layer, row: u32, start: vec3f, end: vec3f, size: f32, shown: bool) -> Splat {
    let inside = select(within(start, end - start, vec3f(-1e-5), vec3f(1.00001)), vec2f(0.0, 1.0), layer.clip == 0u);
    let a = eye_of(layer.space, mix(start, end, inside.x));
    return segment_between(layer, row, a, eye_of(layer.space, mix(start, end, inside.y)), size, shown && inside.x <= inside.y);
}

fn footprint_of(splat: Splat) -> Footprint {
    let half = max(splat.half.x, splat.half.y);
    let end = splat.start + splat.run;
    let bounds = vec4f(min(splat.start, end) - half, max(splat.start, end) + half);
    let distances = select(splat.nearness, 1.0 / splat.nearness, camera.perspective > 0.5);
    return Footprint(select(vec4f(0.0, 0.0, -1.0, -1.0), bounds, half > 0.0), min(distances.x, distances.y) * 0.999999, 1.0);
}

fn sample_splat(splat: Splat, pixel: vec2f) -> Sample {
    let offset = pixel - splat.start;
    let reached = dot(offset, splat.progress);
    let is_cut = (ROUTED || (STATE_BY_ENDS && WIDTH_SCALES != NO_SCALES)) && (reached < splat.extent.x || reached >= splat.extent.y);
    let share = saturate(reached);
    let away = offset - splat.run * share;
    let half = mix(splat.half.x, splat.half.y, share);
    let nearness = mix(splat.nearness.x, splat.nearness.y, share);
    let is_gap = has_trait(TRAIT_DOTTED) && fract(share * length(splat.run) / (6.0 * camera.pixel_ratio)) > 0.5;
    return Sample(dot(away, away) < half * half && !is_gap && !is_cut, select(nearness, 1.0 / nearness, camera.perspective > 0.5), share);
}

// In axes swapped so that x is the longer.
struct Walk {
    pixels: f32,
    swapped: bool,
    column: f32,
    low: f32, // the edge of the stroke in that column
    slope: f32,
    across: f32,
    done: f32,
}

fn walk_of(splat: Splat) -> Walk {
    let swapped = abs(splat.run.y) > abs(splat.run.x);
    let start = select(splat.start, splat.start.yx, swapped);
    let run = select(splat.run, splat.run.yx, swapped);
    let half = max(splat.half.x, splat.half.y);
    let slope = select(run.y / run.x, 0.0, run.x == 0.0);
    let reach = half * sqrt(1.0 + slope * slope);
    let first = ceil(min(start.x, start.x + run.x) - half - 0.5) + 0.5;
    let column_count = max(floor(max(start.x, start.x + run.x) + half - 0.5) + 1.5 - first, 0.0);
    let across = ceil(2.0 * reach - 1e-3);
    return Walk(select(0.0, column_count * across, half > 0.0), swapped, first, start.y + (first - start.x) * slope - reach, slope, across, 0.0);
}

fn next_pixel(walk: ptr<function, Walk>) -> vec2f {
    let pixel = vec2f((*walk).column, ceil((*walk).low - 0.5) + 0.5 + (*walk).done);
    let moves_on = (*walk).done + 1.0 >= (*walk).across;
    (*walk).done = select((*walk).done + 1.0, 0.0, moves_on);
    (*walk).column += f32(moves_on);
    (*walk).low += f32(moves_on) * (*walk).slope;
    return select(pixel, pixel.yx, (*walk).swapped);
}

fn corner_of(splat: Splat, corner: vec2f) -> vec2f {
    let forward = normalize(splat.run + vec2f(1e-6, 0.0)) * (max(splat.half.x, splat.half.y) + 0.5);
    let side = 2.0 * corner - 1.0;
    return splat.start + splat.run * corner.x + forward * side.x + vec2f(-forward.y, forward.x) * side.y;
}
