// How splats are numbered. A layer's items count through its rows, and through each row's PARTS splats. A part that
// must bend is drawn as SUBDIVISIONS pieces: the geometry is given the part, and finds the piece in `layer.piece`.
// An item in a round frame may be drawn as several chords, whose number is also in `layer.piece`.

#include "raster/chords.wgsl"

fn with_piece(layer: Layer, item: u32, chord: u32) -> Layer {
    if SUBDIVISIONS == 1u && !HAS_CHORDS {
        return layer;
    }
    var own = layer;
    own.piece = chord * SUBDIVISIONS + item % SUBDIVISIONS;
    return own;
}

fn splat_at(layer: Layer, item: u32, chord: u32) -> Splat {
    return splat_of(with_piece(layer, item, chord), item / PARTS, item % PARTS / SUBDIVISIONS);
}

fn paint_at(layer: Layer, item: u32, chord: u32) -> Paint {
    return paint_of(with_piece(layer, item, chord), item / PARTS, item % PARTS / SUBDIVISIONS);
}

// A page numbers its marks through each layer's items in turn. A slot is a layer's index in its batch.
fn slot_of(mark: u32) -> u32 {
    return select(mark / (page.rows * PARTS), 0u, ONE_LAYER);
}

fn item_of(mark: u32) -> u32 {
    return mark - slot_of(mark) * page.rows * PARTS;
}

// Ids number the splats of the whole scene. Each mark has CHORD_IDS of them.
fn splat_id(mark: u32, chord: u32) -> u32 {
    return page.first_id + mark * CHORD_IDS + chord;
}

fn mark_in_id(id: u32) -> u32 {
    return (id - page.first_id) / CHORD_IDS;
}

fn chord_in_id(id: u32) -> u32 {
    return (id - page.first_id) % CHORD_IDS;
}

fn color_at(layer: Layer, id: u32, pixel: vec2u) -> vec4f {
    let item = item_of(mark_in_id(id));
    let sample = sample_splat(splat_at(layer, item, chord_in_id(id)), vec2f(pixel) + 0.5);
    return vec4f(shade(paint_at(layer, item, chord_in_id(id)), sample).rgb, 1.0);
}
