// Links: a stroke from a row's mark in one frame to its mark in another.

#include "raster/segment.wgsl"

fn far_position(layer: Layer, row: u32) -> Position {
    let offset = vec3f(
        number_or(layer.x2_offset, X2_OFFSET_SCALES, row, 0.0),
        number_or(layer.y2_offset, Y2_OFFSET_SCALES, row, 0.0),
        number_or(layer.z2_offset, Z2_OFFSET_SCALES, row, 0.0),
    );
    return position_from(layer, end_bits(layer, row), offset);
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    var mark = point_mark(layer, row);
    let there = far_position(layer, row);
    mark.end = there.frame;
    mark.has_end = 7u;
    mark.placed &= u32(there.visible && position_of(layer, row).visible);
    return mark;
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let here = position_of(layer, row);
    let there = far_position(layer, row);
    let shown = here.visible && there.visible;
    return segment_between(layer, row, eye_of(layer.space, here.frame), eye_of(layer.far_space, there.frame), size_of(layer, row), shown);
}
