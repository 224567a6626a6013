// Areas: the face between a row's span and the next row's.

#include "raster/filled.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return span_mark(layer, row, span_of(layer, row, vec3f(0.0)));
}

fn corners_of(layer: Layer, here: Span, next: Span) -> mat4x3f {
    return mat4x3f(clipped(layer, here.start), clipped(layer, next.start), clipped(layer, next.end), clipped(layer, here.end));
}

fn next_span(layer: Layer, row: u32) -> Span {
    let next = joined(layer, row, 0u);
    var span = span_of(layer, select(next, row, next == NO_ROW), vec3f(0.0));
    span.placed = span.placed && next != NO_ROW;
    return span;
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let here = span_of(layer, row, vec3f(0.0));
    let next = next_span(layer, row);
    let shown = here.placed && next.placed && (here.visible || next.visible);
    return filled_patch(layer, row, corners_of(layer, here, next), false, shown);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    return fill_of(layer, row, corners_of(layer, span_of(layer, row, vec3f(0.0)), next_span(layer, row)));
}
