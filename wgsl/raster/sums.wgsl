// The fixed-point sums that see-through marks add to. Integer sums come out the same in any order.

const TRANSPARENT_WORDS = 6u; // weighted red, green and blue; weight; optical depth; padding
const ADDITIVE_WORDS = 3u;
const SUM_UNIT = 4096.0;
// A pixel this full is long since saturated, and takes no more, so that it never wraps round.
const SUM_LIMIT = 0x40000000u;
