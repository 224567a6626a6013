// Builds the Hi-Z depth pyramid from the visibility buffer, with one dispatch for each level.

#include "core/camera.wgsl"
#include "culling/depth_pyramid.wgsl"

@group(0) @binding(1) var<storage, read> visibility: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> pyramid: array<vec2u>;

override LEVEL: u32 = 0u;

fn farther(one: vec2u, other: vec2u) -> vec2u {
    return select(other, one, is_behind(one, other));
}

@compute @workgroup_size(GROUP_SIZE)
fn reduce_tiles(@builtin(global_invocation_id) thread: vec3u) {
    let last = vec2u(camera.size) - 1u;
    var farthest = vec2u(0xffffffffu);
    for (var index = 0u; index < PYRAMID_TILE * PYRAMID_TILE && farthest.y != 0u; index++) {
        let pixel = min(thread.xy * PYRAMID_TILE + vec2u(index % PYRAMID_TILE, index / PYRAMID_TILE), last);
        farthest = farther(farthest, visibility[pixel.y * (last.x + 1u) + pixel.x]);
    }
    let tiles = cells_in(0u);
    if thread.x < tiles.x {
        pyramid[cell_at(tiles, 0u, thread.xy)] = farthest;
    }
}

@compute @workgroup_size(GROUP_SIZE)
fn reduce_level(@builtin(global_invocation_id) thread: vec3u) {
    let tiles = cells_in(0u);
    let below = first_row(tiles, LEVEL - 1u);
    let step = min(LEVEL, 2u);
    let first = thread.xy * step;
    let second = min(first + step, cells_in(LEVEL - 1u) - 1u);
    if thread.x < cells_in(LEVEL).x {
        let corner = pyramid[cell_at(tiles, below, first)];
        let upper = farther(corner, pyramid[cell_at(tiles, below, vec2u(second.x, first.y))]);
        let left = farther(corner, pyramid[cell_at(tiles, below, vec2u(first.x, second.y))]);
        let whole = farther(farther(upper, left), pyramid[cell_at(tiles, below, second)]);
        pyramid[cell_at(tiles, first_row(tiles, LEVEL), thread.xy)] = whole;
        if LEVEL == 1u {
            pyramid[cell_at(tiles, first_row_of_pairs(tiles, false), thread.xy)] = upper;
            pyramid[cell_at(tiles, first_row_of_pairs(tiles, true), thread.xy)] = left;
        }
    }
}
