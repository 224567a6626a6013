// An opaque crowd's slice leaves out the marks that are behind the horizon.

#include "crowds/draw.wgsl"
#include "crowds/levels.wgsl"

@group(0) @binding(2) var<storage, read> horizon: array<vec2u>;

const RUN = 256u;

fn first_tick() -> u32 {
    return camera_block.first_ticks[page.stage];
}

fn is_occluded(layer: Layer, item: u32, id: u32) -> bool {
    let footprint = footprint_of(splat_at(layer, item));
    let first = max(ceil(footprint.bounds.xy - 0.5), vec2f(0.0));
    let last = min(floor(footprint.bounds.zw - 0.5), camera.size - 1.0);
    let is_seen = all(first <= last);
    // The first level whose cells are as long as the mark, which a window then holds wherever it starts.
    let length_ = max(last.x - first.x, last.y - first.y);
    let level = bitcast<u32>(max(2.0 * length_ - 1.0, f32(TILE)) / f32(TILE)) >> 23u;
    let doublings = min(level - 127u, HORIZON_LEVELS - 2u);
    let cell = vec2u(vec2i(select(vec2f(0.0), first, is_seen))) / TILE >> vec2u(doublings);
    let key = vec2u(id, bitcast<u32>(to_depth(max(footprint.distance, 1e-20))));
    return !is_seen | ((level - 127u == doublings) & is_behind(key, horizon[cell_at(doublings + 1u, cell)]));
}
