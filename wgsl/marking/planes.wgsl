// What the steps of filtering and brushing share. A plane has one bit for each row.

#include "blocks"

@group(0) @binding(0) var<uniform> job_block: Step;
@group(0) @binding(1) var<storage, read> words: array<u32>;
@group(0) @binding(2) var<storage, read_write> planes: array<atomic<u32>>;

// A copy, as `page` is.
var<private> job: Step;

fn copy_job() {
    job = job_block;
    page = page_block;
}

const NO_COLUMN = 0xffffffffu;

fn look() -> Look {
    var own: Look;
    own.clock = job.clock;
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
    let address = job.destination + word;
    atomicStore(&planes[address], combined(how, atomicLoad(&planes[address]), bits));
}

// Dispatches are folded into rows, as one dimension holds too few workgroups.
fn thread_number(thread: vec3u, groups: vec3u) -> u32 {
    return thread.y * groups.x * 64u + thread.x;
}
