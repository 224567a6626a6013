// A stroke along each axis, through the row's position. `width`, `height` and `depth` are their lengths.

#include "raster/segment.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return point_mark(layer, row);
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let at = position_of(layer, row);
    let arm = select(vec3f(0.0), 0.5 * thickness_of(layer, row, vec3f(0.04)), along(part));
    return segment_in_frame(layer, row, at.frame - arm, at.frame + arm, size_of(layer, row), at.placed);
}
