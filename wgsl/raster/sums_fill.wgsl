// A pixel's last word says how full its sums are, in units so coarse that it can't itself overflow. A sample reserves
// room there with one atomic before it adds. Merely looking would not do: on a GPU, many thousands of threads may see
// room in the same pixel at once, and together wrap its sums round.
const FILL_UNIT = 1024u;
const FILL_LIMIT = 0x80000000u / FILL_UNIT;

fn fill_needed(color: vec4u, depth: u32) -> u32 {
    return (max(color.a, depth) + FILL_UNIT - 1u) / FILL_UNIT;
}
