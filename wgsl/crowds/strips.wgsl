// Crowds are shaded in strips of one pixel by 32, and strips lie side by side in blocks of 64.
//
// `covered` starts with the arguments of an indirect dispatch over the blocks in which anything shows. Then each
// block has an entry of the list of those, a word that is set if it is one, and a bit for each pixel of each strip.

const BLOCK = vec2u(64u, 32u);
const BLOCK_COUNT = 2u;

fn blocks_across(size: vec2f) -> u32 {
    return (u32(size.x) + BLOCK.x - 1u) / BLOCK.x;
}

fn entry_at(index: u32) -> u32 {
    return 4u + index * (BLOCK.x + 2u);
}

fn flag_at(size: vec2f, block: vec2u) -> u32 {
    return entry_at(block.y * blocks_across(size) + block.x) + 1u;
}
