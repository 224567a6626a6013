// The visibility buffer: each pixel keeps its nearest mark, as depth in the high word and id in the low.
// Of marks at equal depth, the later row wins.

#include "raster/draw.wgsl"

@group(0) @binding(1) var<storage, read_write> nearest: array<atomic<u64>>;

// A load is far cheaper than the atomic that it mostly saves. Metal has none of this width.
override LOOKS_FIRST: bool = false;

fn load_of(layer: Layer, item: u32) -> u32 {
    return 0u;
}

fn deposit(pixel: u32, id: u32, sample: Sample, load: u32) {
    let key = (u64(bitcast<u32>(to_depth(sample.distance))) << 32u) | u64(id);
    var wins = sample.covered;
    if LOOKS_FIRST {
        wins &= atomicLoad(&nearest[pixel]) < key;
    }
    if wins {
        atomicMax(&nearest[pixel], key);
    }
}
