// A face that fills the row's span at its foot, and narrows to half of that at its top.

#include "raster/filled.wgsl"

fn wedge_span(layer: Layer, row: u32) -> Span {
    return span_of(layer, row, thickness_of(layer, row, vec3f(0.06, 0.0, 0.0)));
}

fn wedge_corners(span: Span) -> mat4x3f {
    let middle = 0.5 * (span.start.x + span.end.x);
    return mat4x3f(span.start, vec3f(span.end.x, span.start.yz), vec3f(middle, span.end.yz), vec3f(span.start.x, span.end.yz));
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    return span_mark(layer, row, wedge_span(layer, row));
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let span = wedge_span(layer, row);
    return filled_patch(layer, row, wedge_corners(span), false, span.visible);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    return fill_of(layer, row, wedge_corners(wedge_span(layer, row)));
}
