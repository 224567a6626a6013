// Finds the pixels that show a mark, so that no later pass spends time on the others.

#include "camera.wgsl"
#include "crowds/strips.wgsl"

@group(0) @binding(1) var<storage, read_write> nearest: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> covered: array<atomic<u32>>;

@compute @workgroup_size(BLOCK.x)
fn cover(@builtin(workgroup_id) block: vec3u, @builtin(local_invocation_index) strip: u32) {
    let size = vec2u(camera.size);
    let top = block.xy * BLOCK + vec2u(strip, 0u);
    let height = select(0u, min(BLOCK.y, size.y - top.y), top.x < size.x);
    var bits = 0u;
    for (var row = 0u; row < height; row++) {
        bits |= u32(nearest[(top.y + row) * size.x + top.x].y != 0u) << row;
    }
    let first = flag_at(camera.size, block.xy);
    atomicStore(&covered[first + 1u + strip], bits);
    if bits != 0u && atomicLoad(&covered[first]) == 0u && atomicExchange(&covered[first], 1u) == 0u {
        atomicStore(&covered[entry_at(atomicAdd(&covered[BLOCK_COUNT], 1u))], block.x | (block.y << 16u));
    }
}

// Empties those pixels again, which is quicker than clearing them all.
@compute @workgroup_size(BLOCK.x)
fn wipe(@builtin(workgroup_id) block: vec3u, @builtin(local_invocation_index) strip: u32) {
    let width = u32(camera.size.x);
    let top = block.xy * BLOCK + vec2u(strip, 0u);
    let first = flag_at(camera.size, block.xy);
    for (var bits = atomicLoad(&covered[first + 1u + strip]); bits != 0u; bits &= bits - 1u) {
        nearest[(top.y + countTrailingZeros(bits)) * width + top.x] = vec2u(0u);
    }
    if strip == 0u {
        atomicStore(&covered[first], 0u);
        atomicStore(&covered[BLOCK_COUNT], 0u);
    }
}
