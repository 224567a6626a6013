// Crowds are shaded in strips of one pixel by 32, and strips lie side by side in blocks of 64.
//
// `covered` starts with the arguments of an indirect dispatch over the blocks in which anything shows. Then each block
// has an entry of the list of those, a word that is set if it is one, and its strips.
//
// A strip has a bit for each pixel that shows a mark, and then a byte for each: the mark's bucket, which is the top
// seven bits of its id. From those, a page finds its own pixels without reading the visibility buffer.

const BLOCK = vec2u(64u, 32u);
const BLOCKS_PER_GROUP = 4u;
const STRIP_WORDS = 9u;

// Words of the header.
const GROUP_COUNT = 2u;
const BLOCK_COUNT = 3u;
const BUCKET_SHIFT = 4u;

fn blocks_across(size: vec2f) -> u32 {
    return (u32(size.x) + BLOCK.x - 1u) / BLOCK.x;
}

fn entry_at(index: u32) -> u32 {
    return 5u + index * (2u + BLOCK.x * STRIP_WORDS);
}

fn flag_at(size: vec2f, block: vec2u) -> u32 {
    return entry_at(block.y * blocks_across(size) + block.x) + 1u;
}

// The nth word of buckets has the rows n, n + 8, n + 16 and n + 24.
fn strip_word(flag: u32, strip: u32, word: u32) -> u32 {
    return flag + 1u + word * BLOCK.x + strip;
}
