// What the kernels of selection programs share. They work on bitmasks with a bit for each row, all in one buffer.

#include "blocks"

@group(0) @binding(0) var<uniform> params_block: Step;
@group(0) @binding(1) var<storage, read> words: array<u32>;
@group(0) @binding(2) var<storage, read_write> bitmasks: array<atomic<u32>>;

// A copy, as `page` is.
var<private> params: Step;

fn copy_params() {
    params = params_block;
    page = page_block;
}

// A brush tests marks at a time of its own, whatever is being drawn.
fn per_frame() -> FrameUniforms {
    var own: FrameUniforms;
    own.clock = params.clock;
    return own;
}

fn combined(how: u32, old: u32, bits: u32) -> u32 {
    switch how {
        case COMBINE_CLEAR: { return 0u; }
        case COMBINE_OR: { return old | bits; }
        case COMBINE_AND: { return old & bits; }
        case COMBINE_AND_NOT: { return old & ~bits; }
        case COMBINE_OR_NOT: { return old | ~bits; }
        default: { return bits; }
    }
}

fn put(word: u32, how: u32, bits: u32) {
    let address = params.destination + word;
    atomicStore(&bitmasks[address], combined(how, atomicLoad(&bitmasks[address]), bits));
}

// Dispatches are folded into rows, as one dimension holds too few workgroups.
fn thread_number(thread: vec3u, groups: vec3u) -> u32 {
    return thread.y * groups.x * GROUP_SIZE + thread.x;
}
