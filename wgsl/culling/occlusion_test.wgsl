// Occlusion culling: a splat is skipped if its nearest point is behind the depth pyramid everywhere in its bounds.

#include "raster/large_batch.wgsl"

@group(0) @binding(2) var<storage, read> pyramid: array<vec2u>;

const RUN_LENGTH = 256u;

fn slice_start() -> u32 {
    return camera_block.slice_starts[page.stage];
}

fn is_occluded(layer: Layer, item: u32, id: u32, tiles: vec2u) -> bool {
    let footprint = footprint_of(splat_at(layer, item, 0u));
    let first = max(ceil(footprint.bounds.xy - 0.5), vec2f(0.0));
    let last = min(floor(footprint.bounds.zw - 0.5), camera.size - 1.0);
    let is_seen = all(first <= last);
    let pixels = vec4u(vec4i(select(vec4f(0.0), vec4f(first, last), is_seen)));
    // The first level whose cells are as long as the mark, which a window then holds wherever it starts.
    let extent = max(last.x - first.x, last.y - first.y);
    let needed = (bitcast<u32>(max(2.0 * extent - 1.0, f32(PYRAMID_TILE)) / f32(PYRAMID_TILE)) >> 23u) - 127u;
    let doublings = min(needed, PYRAMID_LEVELS - 2u);
    let cell = (pixels.xy / PYRAMID_TILE) >> vec2u(doublings);
    // A small mark may lie within fewer tiles than four.
    let crosses = (pixels.zw / PYRAMID_TILE != cell) | vec2(doublings != 0u);
    let square = first_row(tiles, select(0u, doublings + 1u, crosses.x));
    let farthest = pyramid[cell_at(tiles, select(first_row_of_pairs(tiles, crosses.y), square, crosses.x == crosses.y), cell)];
    // In a second round the mark may be part of the pyramid, and no rounding must put it behind itself.
    let key = vec2u(id, bitcast<u32>(to_depth(max(footprint.distance, 1e-20))) + 8u * page.round);
    let is_culled = !is_seen | ((needed == doublings) & is_behind(key, farthest));
    if !HAS_CHORDS {
        return is_culled;
    }
    return is_culled & (chord_count(layer, item / PARTS) == 1u); // or the footprint doesn't hold the arc
}
