// Fills the coverage buffer from the visibility buffer, so that no later pass spends time on empty pixels.

#include "core/camera.wgsl"
#include "culling/coverage.wgsl"

@group(0) @binding(1) var<storage, read_write> visibility: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> coverage: array<atomic<u32>>;

@compute @workgroup_size(GROUP_SIZE)
fn find_coverage(@builtin(workgroup_id) block: vec3u, @builtin(local_invocation_index) strip: u32) {
    let size = vec2u(camera.size);
    let top = block.xy * BLOCK + vec2u(strip, 0u);
    let flag = flag_at(camera.size, block.xy);
    let shift = atomicLoad(&coverage[BUCKET_SHIFT_WORD]);
    var bits = 0u;
    for (var word = 0u; word < 8u; word++) {
        let rows = word + vec4u(0u, 8u, 16u, 24u);
        let pixels = min(top.y + rows, vec4u(size.y - 1u)) * size.x + min(top.x, size.x - 1u);
        let upper = vec4u(visibility[pixels.x], visibility[pixels.y]);
        let lower = vec4u(visibility[pixels.z], visibility[pixels.w]);
        let ids = vec4u(upper.xz, lower.xz);
        // In two rounds, a depth may end up with no id, and must be cleared too.
        let shown = ((ids | vec4u(upper.yw, lower.yw)) != vec4u(0u)) & (top.y + rows < vec4u(size.y)) & vec4(top.x < size.x);
        bits |= dot(vec4u(shown), vec4u(1u) << rows);
        if any(shown) {
            let buckets = ((ids - 1u) >> vec4u(shift)) & vec4u((1u << BUCKET_BITS) - 1u);
            atomicStore(&coverage[strip_word(flag, strip, 1u + word)], dot(buckets, vec4u(1u, 0x100u, 0x10000u, 0x1000000u)));
        }
    }
    atomicStore(&coverage[strip_word(flag, strip, 0u)], bits);
    if bits != 0u && atomicLoad(&coverage[flag]) == 0u && atomicExchange(&coverage[flag], 1u) == 0u {
        let index = atomicAdd(&coverage[BLOCK_COUNT_WORD], 1u);
        atomicStore(&coverage[entry_at(index)], block.x | (block.y << 16u));
        atomicMax(&coverage[GROUP_COUNT_WORD], index / BLOCKS_PER_GROUP + 1u);
    }
}

// Clears the covered pixels of the visibility buffer, which is quicker than clearing them all.
@compute @workgroup_size(GROUP_SIZE)
fn clear_covered(@builtin(workgroup_id) block: vec3u, @builtin(local_invocation_index) strip: u32) {
    let width = u32(camera.size.x);
    let top = block.xy * BLOCK + vec2u(strip, 0u);
    let flag = flag_at(camera.size, block.xy);
    for (var bits = atomicLoad(&coverage[strip_word(flag, strip, 0u)]); bits != 0u; bits &= bits - 1u) {
        visibility[(top.y + countTrailingZeros(bits)) * width + top.x] = vec2u(0u);
    }
    if strip == 0u {
        atomicStore(&coverage[flag], 0u);
        atomicStore(&coverage[GROUP_COUNT_WORD], 0u);
        atomicStore(&coverage[BLOCK_COUNT_WORD], 0u);
    }
}
