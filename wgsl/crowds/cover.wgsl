// Finds the pixels that show a mark, so that no later pass spends time on the others.

#include "camera.wgsl"
#include "crowds/strips.wgsl"

@group(0) @binding(1) var<storage, read_write> nearest: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> covered: array<atomic<u32>>;

@compute @workgroup_size(BLOCK.x)
fn cover(@builtin(workgroup_id) block: vec3u, @builtin(local_invocation_index) strip: u32) {
    let size = vec2u(camera.size);
    let top = block.xy * BLOCK + vec2u(strip, 0u);
    let flag = flag_at(camera.size, block.xy);
    let shift = atomicLoad(&covered[BUCKET_SHIFT]);
    var bits = 0u;
    for (var word = 0u; word < 8u; word++) {
        let rows = word + vec4u(0u, 8u, 16u, 24u);
        let pixels = min(top.y + rows, vec4u(size.y - 1u)) * size.x + min(top.x, size.x - 1u);
        let upper = vec4u(nearest[pixels.x], nearest[pixels.y]);
        let lower = vec4u(nearest[pixels.z], nearest[pixels.w]);
        let ids = vec4u(upper.xz, lower.xz);
        // In two rounds, a depth may end up with no id, and must be wiped too.
        let shown = ((ids | vec4u(upper.yw, lower.yw)) != vec4u(0u)) & (top.y + rows < vec4u(size.y)) & vec4(top.x < size.x);
        bits |= dot(vec4u(shown), vec4u(1u) << rows);
        if any(shown) {
            let buckets = ((ids - 1u) >> vec4u(shift)) & vec4u(127u);
            atomicStore(&covered[strip_word(flag, strip, 1u + word)], dot(buckets, vec4u(1u, 0x100u, 0x10000u, 0x1000000u)));
        }
    }
    atomicStore(&covered[strip_word(flag, strip, 0u)], bits);
    if bits != 0u && atomicLoad(&covered[flag]) == 0u && atomicExchange(&covered[flag], 1u) == 0u {
        let index = atomicAdd(&covered[BLOCK_COUNT], 1u);
        atomicStore(&covered[entry_at(index)], block.x | (block.y << 16u));
        atomicMax(&covered[GROUP_COUNT], index / BLOCKS_PER_GROUP + 1u);
    }
}

// Empties those pixels again, which is quicker than clearing them all.
@compute @workgroup_size(BLOCK.x)
fn wipe(@builtin(workgroup_id) block: vec3u, @builtin(local_invocation_index) strip: u32) {
    let width = u32(camera.size.x);
    let top = block.xy * BLOCK + vec2u(strip, 0u);
    let flag = flag_at(camera.size, block.xy);
    for (var bits = atomicLoad(&covered[strip_word(flag, strip, 0u)]); bits != 0u; bits &= bits - 1u) {
        nearest[(top.y + countTrailingZeros(bits)) * width + top.x] = vec2u(0u);
    }
    if strip == 0u {
        atomicStore(&covered[flag], 0u);
        atomicStore(&covered[GROUP_COUNT], 0u);
        atomicStore(&covered[BLOCK_COUNT], 0u);
    }
}
