// The same visibility buffer as visibility64.wgsl, for adapters without 64-bit atomics. It takes two rounds:
// the first finds each pixel's depth, and the second the mark that has it.

#include "raster/rasterise.wgsl"

@group(0) @binding(1) var<storage, read_write> visibility: array<atomic<u32>>;

fn payload_of(layer: Layer, item: u32, chord: u32) -> u32 {
    return 0u;
}

// Both rounds run the same pipeline, so that they compute the very same depth.
fn write_sample(pixel: u32, id: u32, sample: Sample, payload: u32) {
    let depth = bitcast<u32>(to_depth(sample.distance));
    let stored = atomicLoad(&visibility[2u * pixel + 1u]);
    let is_first = page.round == 0u;
    if sample.covered & select(depth == stored, depth > stored, is_first) {
        atomicMax(&visibility[2u * pixel + u32(is_first)], select(id, depth, is_first));
    }
}
