// What transparent and additive marks share. They are depth tested against the visibility buffer, and add to sums in
// fixed point, which come out the same in any order.

@group(0) @binding(1) var<storage, read> visibility: array<vec2u>;

override HAS_OPAQUE: bool = false;

// A pixel this full is long since saturated, and takes no more, so that it never wraps round.
const SUM_LIMIT = 0x40000000u;

fn is_behind_opaque(pixel: u32, sample: Sample) -> bool {
    return HAS_OPAQUE && bitcast<u32>(to_depth(sample.distance)) < visibility[pixel].y;
}
