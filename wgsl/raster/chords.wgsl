// In a round frame, a face that runs along x is drawn as straight chords: as many as its size on the screen needs.
//
// Their count is a power of two, and a chord's number is `count - 1 + index`. The number, which is part of a splat's
// id, thus says which part of the arc it is, and no later pass has to arrive at the same count.

#include "core/marks.wgsl"

override HAS_CHORDS: bool = false;
override CHORD_IDS: u32 = 1u; // of each mark: twice the most chords that it can have

const CHORD_ERROR = 0.1; // the most pixels between a chord and its arc

fn chord_count(layer: Layer, row: u32) -> u32 {
    let mark = mark_of(layer, row);
    let start = clipped(layer, mark.position);
    let end = clipped(layer, mark.end);
    let model = layer.space.model;
    let rim = 0.5 * camera.magnify * max(length(model[0].xyz), max(length(model[1].xyz), length(model[2].xyz)));
    let radius = rim * select(max(abs(start.y), abs(end.y)), 1.0, layer.space.warp == WARP_GLOBE);
    let nearest = max(length(to_eye((model * vec4f(0.5, 0.5, 0.5, 1.0)).xyz)) - rim, 0.2 * rim);
    let pixels = radius * abs(camera.focal.x) / mix(1.0, nearest, camera.perspective);
    // Patterns and cushions are interpolated across a chord, which distorts them sooner than its outline.
    let fineness = select(1.0, 4.0, TEXTURE_SCALES != NO_SCALES || has_trait(TRAIT_SHADED));
    let wanted = TAU * abs(end.x - start.x) * fineness * sqrt(pixels / (8.0 * CHORD_ERROR) / f32(SUBDIVISIONS));
    let count = u32(clamp(ceil(wanted), 1.0, f32(CHORD_IDS / 2u)));
    return select(1u, 1u << firstLeadingBit(2u * count - 1u), mark.placed != 0u && count > 1u);
}

// How far along its arc the chord that is being drawn starts and ends.
fn chord_range(layer: Layer) -> vec2f {
    if !HAS_CHORDS {
        return vec2f(0.0, 1.0);
    }
    let number = layer.piece / SUBDIVISIONS + 1u;
    let count = 1u << firstLeadingBit(number);
    return (f32(number - count) + vec2f(0.0, 1.0)) / f32(count);
}
