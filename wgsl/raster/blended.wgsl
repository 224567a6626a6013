// What transparent and additive marks share: a depth test against the opaque marks in the visibility buffer.

#include "raster/sums.wgsl"

@group(0) @binding(1) var<storage, read> visibility: array<vec2u>;

override HAS_OPAQUE: bool = false;

fn is_behind_opaque(pixel: u32, sample: Sample) -> bool {
    return HAS_OPAQUE && bitcast<u32>(to_depth(sample.distance)) < visibility[pixel].y;
}
