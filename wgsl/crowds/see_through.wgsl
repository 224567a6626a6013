// Every mark of a see-through crowd counts.

#include "crowds/draw.wgsl"

const RUN = 4u;

fn first_tick() -> u32 {
    return camera.first_ticks.w;
}

fn is_occluded(layer: Layer, item: u32, id: u32, tiles: vec2u) -> bool {
    return false;
}
