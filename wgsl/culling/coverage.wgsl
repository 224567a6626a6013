// The coverage buffer, which says where large batches need shading. A thread takes a strip of pixels one wide, and a
// workgroup takes a block of strips side by side.
//
// It starts with the arguments of an indirect dispatch over the covered blocks. Then each block has a place in the list
// of those, a flag that says whether it is covered, and its strips.
//
// A strip has a bit for each pixel that shows a mark, and then a byte for each: the mark's bucket, which is the top
// BUCKET_BITS of its id. From those, a page finds its own pixels without reading the visibility buffer.

const BLOCK = vec2u(GROUP_SIZE, STRIP_HEIGHT);
const BLOCKS_PER_GROUP = 4u;
const GROUP_COUNT_WORD = 2u;
const BLOCK_COUNT_WORD = 3u;

fn blocks_across(size: vec2f) -> u32 {
    return (u32(size.x) + BLOCK.x - 1u) / BLOCK.x;
}

fn entry_at(index: u32) -> u32 {
    return COVERAGE_HEADER_WORDS + index * BLOCK_WORDS;
}

fn flag_at(size: vec2f, block: vec2u) -> u32 {
    return entry_at(block.y * blocks_across(size) + block.x) + 1u;
}

// The nth word of buckets has the rows n, n + 8, n + 16 and n + 24.
fn strip_word(flag: u32, strip: u32, word: u32) -> u32 {
    return flag + 1u + word * BLOCK.x + strip;
}
