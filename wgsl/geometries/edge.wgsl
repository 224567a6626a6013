// A graph's edge, or a stretch of one: `width` and `height` then say how far along it starts and ends. With three
// parts, the last two are an arrowhead, which an edge with a `depth` of 0 goes without. On a map, where an edge
// must stay whole to follow its route, `direction_x` bows it to its left, by that share of its length.

#include "geometries/route_stroke.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return span_mark(layer, row, span_of(layer, row, vec3f(0.0)));
}

// A cubic that bends most near its source (Fekete et al., 2003), always to the left of its way. `direction_y` says
// how far.
fn on_edge(layer: Layer, row: u32, span: Span, stretch: vec2f, share: f32) -> vec3f {
    let run = (span.end - span.start) * layer.frame_size;
    let is_curved = has_trait(TRAIT_CURVED) && stretch.y - stretch.x == 1.0;
    let curve = number_or(layer.direction_y, DIRECTION_Y_SCALES, row, 0.9) * (1.0 - share);
    let bow = 4.0 * number_or(layer.direction_x, DIRECTION_X_SCALES, row, 0.0);
    let bend = select(0.0, (curve + bow) * share * (1.0 - share), is_curved);
    let point = mix(span.start, span.end, share) + vec3f(-run.y, run.x, 0.0) / layer.frame_size * bend;
    var eye = eye_of(layer.space, point);
    if ROUTED {
        let leg = drawn_leg(layer, span.start, span.end, false);
        let pace = (leg.end - leg.start) / max(leg.shares.y - leg.shares.x, 1e-9);
        let on_leg = leg.start + pace * (share - leg.shares.x);
        let up = select(vec3f(0.0, 0.0, 1.0), normalize(on_leg - 0.5), layer.space.warp == WARP_GLOBE);
        eye = eye_of_warped(layer.space, on_leg + cross(up, pace * layer.frame_size) / layer.frame_size * bend);
    }
    let straight = eye_of(layer.space, span.end) - eye_of(layer.space, span.start);
    return edge_lensed(layer, eye, straight, mix(stretch.x, stretch.y, share));
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let span = span_of(layer, row, vec3f(0.0));
    let stretch = vec2f(number_or(layer.width, WIDTH_SCALES, row, 0.0), number_or(layer.height, HEIGHT_SCALES, row, 1.0));
    let size = size_of(layer, row);
    let shown = span.placed && any(span.start != span.end);
    if part == 0u {
        var splat: Splat;
        var piece = piece_range(layer);
        if ROUTED {
            let leg = drawn_leg(layer, span.start, span.end, false);
            piece = leg.shares;
            splat = leg_stroke(layer, row, leg, on_edge(layer, row, span, stretch, piece.x), on_edge(layer, row, span, stretch, piece.y), shown);
        } else {
            splat = stroke_between(layer, row, on_edge(layer, row, span, stretch, piece.x), on_edge(layer, row, span, stretch, piece.y), size, shown);
        }
        if WIDTH_SCALES != NO_SCALES { // see-through stretches meet squarely, as legs do
            let shares = mix(stretch.xx, stretch.yy, piece);
            let is_inner = vec2(shares.x > 1e-4, shares.y < 0.9999) & vec2(encoded_color(layer, row).a < 1.0);
            splat.extent = select(splat.extent, vec2f(0.0, 1.0), is_inner);
        }
        return splat;
    }
    // Part way along, where no node hides it.
    let share = (0.68 - stretch.x) / (stretch.y - stretch.x);
    let tip = on_edge(layer, row, span, stretch, share);
    let way = tip - on_edge(layer, row, span, stretch, share - 0.05);
    let barb = min((4.0 + 2.0 * size) * camera.pixel_ratio * clip_w(tip) / camera.focal.x, 6.0 * length(way) / (stretch.y - stretch.x));
    let aside = normalize(cross(way, to_viewer(tip))) * select(0.45, -0.45, part == 2u);
    var is_here = share >= 0.0 && share < 1.0 && layer.piece == 0u;
    if ROUTED {
        let leg = drawn_leg(layer, span.start, span.end, false);
        is_here = leg.shown && share >= leg.shares.x && share < leg.shares.y;
    }
    let has_arrow = number_or(layer.depth, DEPTH_SCALES, row, 1.0) > 0.0;
    return stroke_between(layer, row, tip, tip + (aside - normalize(way)) * barb, size, shown && is_here && has_arrow);
}
