// The same visibility buffer as nearest64.wgsl, for adapters without 64-bit atomics. It takes two rounds: the
// first finds each pixel's depth, and the second the mark that has it.

#include "raster/draw.wgsl"

@group(0) @binding(1) var<storage, read_write> nearest: array<atomic<u32>>;

fn load_of(layer: Layer, item: u32) -> u32 {
    return 0u;
}

// Both rounds run the same pipeline, so that they compute the very same depth.
fn deposit(pixel: u32, id: u32, sample: Sample, load: u32) {
    let depth = bitcast<u32>(to_depth(sample.distance));
    let held = atomicLoad(&nearest[2u * pixel + 1u]);
    let is_first = page.round == 0u;
    if sample.covered & select(depth == held, depth > held, is_first) {
        atomicMax(&nearest[2u * pixel + u32(is_first)], select(id, depth, is_first));
    }
}
