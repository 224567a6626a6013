// What transparent and additive marks share. They are depth tested against the visibility buffer, and add to sums in
// fixed point, which come out the same in any order.

@group(0) @binding(1) var<storage, read> visibility: array<vec2u>;

override HAS_OPAQUE: bool = false;

fn is_behind_opaque(pixel: u32, sample: Sample) -> bool {
    return HAS_OPAQUE && bitcast<u32>(to_depth(sample.distance)) < visibility[pixel].y;
}
