// Adds to the same sums as sums32.wgsl, two words at a time.

#include "raster/sums_fill.wgsl"

@group(0) @binding(2) var<storage, read_write> sums: array<atomic<u64>>;

fn fill_at(pixel: u32) -> u32 {
    return u32(atomicLoad(&sums[pixel * TRANSPARENT_WORDS / 2u + 2u]) >> 32u);
}

fn add_to(pixel: u32, color: vec4u, depth: u32) {
    let base = pixel * TRANSPARENT_WORDS / 2u;
    // A sample that finds no room still adds its optical depth, for which composite.wgsl allows.
    let before = atomicAdd(&sums[base + 2u], u64(depth) | (u64(fill_needed(color, depth)) << 32u));
    if u32(before >> 32u) < FILL_LIMIT {
        atomicAdd(&sums[base], u64(color.r) | (u64(color.g) << 32u));
        atomicAdd(&sums[base + 1u], u64(color.b) | (u64(color.a) << 32u));
    }
}
