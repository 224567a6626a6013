// Lines: a stroke from each row to the next of its series.

#include "geometries/route_stroke.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return point_mark(layer, row);
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let next = joined(layer, row, 0u);
    let here = position_of(layer, row);
    let there = position_of(layer, select(next, row, next == NO_ROW));
    // A vertex with nothing after it is a dot, so that a lone one isn't lost.
    return route_stroke(layer, row, here.frame, select(here.frame, there.frame, there.placed), false, here.placed);
}
