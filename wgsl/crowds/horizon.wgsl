// Builds the horizon, a hierarchical depth buffer (Greene, Kass and Miller, 1993): whatever is behind it is hidden.

#include "camera.wgsl"
#include "crowds/levels.wgsl"

@group(0) @binding(1) var<storage, read> nearest: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> horizon: array<vec2u>;

override LEVEL: u32 = 0u;

fn farther(one: vec2u, other: vec2u) -> vec2u {
    return select(other, one, is_behind(one, other));
}

@compute @workgroup_size(64)
fn of_tiles(@builtin(global_invocation_id) thread: vec3u) {
    let last = vec2u(camera.size) - 1u;
    var farthest = vec2u(0xffffffffu);
    for (var index = 0u; index < TILE * TILE && farthest.y != 0u; index++) {
        let pixel = min(thread.xy * TILE + vec2u(index % TILE, index / TILE), last);
        farthest = farther(farthest, nearest[pixel.y * (last.x + 1u) + pixel.x]);
    }
    if thread.x < cells_in(0u).x {
        horizon[cell_at(0u, thread.xy)] = farthest;
    }
}

@compute @workgroup_size(64)
fn of_windows(@builtin(global_invocation_id) thread: vec3u) {
    let step = min(LEVEL, 2u);
    let below = cell_at(LEVEL - 1u, vec2u(0u));
    let first = thread.xy * step;
    let second = min(first + step, cells_in(LEVEL - 1u) - 1u);
    let rows = below + vec2u(first.y, second.y) * cells_in(0u).x;
    if thread.x < cells_in(LEVEL).x {
        let upper = farther(horizon[rows.x + first.x], horizon[rows.x + second.x]);
        horizon[cell_at(LEVEL, thread.xy)] = farther(upper, farther(horizon[rows.y + first.x], horizon[rows.y + second.x]));
    }
}
