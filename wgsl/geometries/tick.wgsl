// Ticks: a short stroke across the value axis.

#include "raster/segment.wgsl"

fn mark_of(layer: Layer, row: u32) -> Mark {
    return span_mark(layer, row, span_of(layer, row, thickness_of(layer, row, layer.thickness)));
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let span = span_of(layer, row, thickness_of(layer, row, layer.thickness));
    return segment_in_frame(layer, row, span.start, span.end, size_of(layer, row), span.visible);
}
