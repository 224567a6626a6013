// The visibility buffer: each pixel keeps its nearest mark, by one 64-bit `atomicMax` of depth in the high word and id
// in the low (Schütz, Kerbl and Wimmer, 2021). Of marks at equal depth, the later row wins.

#include "raster/rasterise.wgsl"

@group(0) @binding(1) var<storage, read_write> visibility: array<atomic<u64>>;

// A load is far cheaper than the atomic that it mostly saves. Metal has none of this width.
override EARLY_DEPTH_TEST: bool = false;

fn payload_of(layer: Layer, item: u32, chord: u32) -> u32 {
    return 0u;
}

fn write_sample(pixel: u32, id: u32, sample: Sample, payload: u32) {
    let key = (u64(bitcast<u32>(to_depth(sample.distance))) << 32u) | u64(id);
    var wins = sample.covered;
    if EARLY_DEPTH_TEST {
        wins &= atomicLoad(&visibility[pixel]) < key;
    }
    if wins {
        atomicMax(&visibility[pixel], key);
    }
}
