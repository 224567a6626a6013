// Adds to transparent sums a word at a time.

#include "raster/sums_fill.wgsl"

@group(0) @binding(2) var<storage, read_write> sums: array<atomic<u32>>;

fn fill_at(pixel: u32) -> u32 {
    return atomicLoad(&sums[pixel * TRANSPARENT_WORDS + 5u]);
}

fn add_to(pixel: u32, color: vec4u, depth: u32) {
    let base = pixel * TRANSPARENT_WORDS;
    if atomicAdd(&sums[base + 5u], fill_needed(color, depth)) < FILL_LIMIT {
        atomicAdd(&sums[base], color.r);
        atomicAdd(&sums[base + 1u], color.g);
        atomicAdd(&sums[base + 2u], color.b);
        atomicAdd(&sums[base + 3u], color.a);
        atomicAdd(&sums[base + 4u], depth);
    }
}
