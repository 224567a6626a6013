// How splats are numbered. A layer's items count through its rows, and through each row's PARTS splats. A part that
// must bend is drawn as SUBDIVISIONS pieces: the geometry is given the part, and finds the piece in `layer.piece`.

fn with_piece(layer: Layer, piece: u32) -> Layer {
    if SUBDIVISIONS == 1u {
        return layer;
    }
    var own = layer;
    own.piece = piece % SUBDIVISIONS;
    return own;
}

fn splat_at(layer: Layer, item: u32) -> Splat {
    return splat_of(with_piece(layer, item), item / PARTS, item % PARTS / SUBDIVISIONS);
}

fn paint_at(layer: Layer, item: u32) -> Paint {
    return paint_of(with_piece(layer, item), item / PARTS, item % PARTS / SUBDIVISIONS);
}

// A page numbers its marks through each layer's items in turn. A slot is a layer's index in its batch.
fn slot_of(mark: u32) -> u32 {
    return select(mark / (page.rows * PARTS), 0u, ONE_LAYER);
}

fn item_of(mark: u32) -> u32 {
    return mark - slot_of(mark) * page.rows * PARTS;
}

fn color_at(layer: Layer, item: u32, pixel: vec2u) -> vec4f {
    let sample = sample_splat(splat_at(layer, item), vec2f(pixel) + 0.5);
    return vec4f(shade(paint_at(layer, item), sample).rgb, 1.0);
}
