// A stem along the row's span, and a cap across its position.

#include "raster/segment.wgsl"
#include "stem_cap.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return point_mark(layer, row);
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let at = position_of(layer, row);
    let span = span_of(layer, row, vec3f(0.0));
    let arm = stem_cap(layer, row);
    if part == 0u {
        return segment_in_frame(layer, row, span.start, span.end, size_of(layer, row), span.visible);
    }
    return segment_in_frame(layer, row, at.frame - arm, at.frame + arm, size_of(layer, row), at.placed);
}
