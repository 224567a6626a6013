// What transparent and additive marks share.

#include "raster/sums.wgsl"

@group(0) @binding(1) var<storage, read> nearest: array<vec2u>;

override AMONG_OPAQUE: bool = false;

fn is_behind_opaque(pixel: u32, sample: Sample) -> bool {
    return AMONG_OPAQUE && bitcast<u32>(to_depth(sample.distance)) < nearest[pixel].y;
}
