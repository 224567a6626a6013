// Rules: a stroke along a row's span.

#include "geometries/route_stroke.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return span_mark(layer, row, span_of(layer, row, layer.thickness));
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let span = span_of(layer, row, layer.thickness);
    // A route is clipped leg by leg: it may cross the frame though both its ends are to one side.
    let shown = select(span.visible, span.placed, ROUTED);
    return route_stroke(layer, row, span.start, span.end, goes_right_round(layer, span.start, span.end), shown);
}
