// Additive blending: marks add their light. On a light background they add their complement, which is subtracted.

#include "raster/rasterise.wgsl"
#include "raster/blended.wgsl"

@group(0) @binding(2) var<storage, read_write> sums: array<atomic<u32>>;

override SUBTRACTIVE: bool = false;

// A pixel this full is long since saturated, and takes no more, so that it never wraps round.
const SUM_LIMIT = 0x40000000u;

fn payload_of(layer: Layer, item: u32, chord: u32) -> Paint {
    return paint_at(layer, item, chord);
}

fn write_sample(pixel: u32, id: u32, sample: Sample, paint: Paint) {
    if !sample.covered | is_behind_opaque(pixel, sample) {
        return;
    }
    let color = shade(paint, sample);
    let words = vec3u(select(color.rgb, 1.0 - color.rgb, SUBTRACTIVE) * color.a * SUM_UNIT + 0.5);
    for (var part = 0u; part < ADDITIVE_WORDS; part++) {
        if atomicAdd(&sums[pixel * ADDITIVE_WORDS + part], words[part]) > SUM_LIMIT {
            atomicSub(&sums[pixel * ADDITIVE_WORDS + part], words[part]);
        }
    }
}
