// The accumulation buffers of transparent and additive marks. They are fixed point, so order changes nothing.

const SUM_UNIT = 4096.0;
// A pixel this full is long since saturated, and takes no more, so that it never wraps round.
const SUM_LIMIT = 0x40000000u;
