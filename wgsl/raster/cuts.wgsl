// A part that must bend is drawn as CUTS pieces. The geometry sees only the part, and finds the piece in its layer.

fn cut_layer(layer: Layer, piece: u32) -> Layer {
    if CUTS == 1u {
        return layer;
    }
    var own = layer;
    own.cut = piece % CUTS;
    return own;
}

fn splat_at(layer: Layer, item: u32) -> Splat {
    return splat_of(cut_layer(layer, item), item / PARTS, item % PARTS / CUTS);
}

fn paint_at(layer: Layer, item: u32) -> Paint {
    return paint_of(cut_layer(layer, item), item / PARTS, item % PARTS / CUTS);
}
