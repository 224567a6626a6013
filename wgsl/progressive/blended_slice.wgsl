// The slices of a large transparent or additive batch. Every mark adds to the picture, so none is culled.

#include "raster/large_batch.wgsl"

const RUN_LENGTH = 4u;

fn slice_start() -> u32 {
    return camera.slice_starts.w;
}

fn is_occluded(layer: Layer, item: u32, id: u32, tiles: vec2u) -> bool {
    return false;
}
