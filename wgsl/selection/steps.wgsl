// The selection kernels that need no geometry. Those that run over a page take 32 rows to a thread, which fill a word.

#include "core/scales.wgsl"
#include "selection/bitmasks.wgsl"

@compute @workgroup_size(GROUP_SIZE)
fn combine(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_params();
    let word = thread_number(thread, groups);
    if word < params.count {
        put(word, params.how, atomicLoad(&bitmasks[params.source + word]));
    }
}

// Writes the row states that drawing reads, from three bitmasks: the rows filtered out at `source`, those selected at
// `other`, and their neighbours at `flag`. The word at `column` is set if any row is selected.
@compute @workgroup_size(GROUP_SIZE)
fn write_states(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_params();
    let word = thread_number(thread, groups);
    if word < params.count {
        let filtered = atomicLoad(&bitmasks[params.source + word]);
        let selected = atomicLoad(&bitmasks[params.other + word]) & ~filtered;
        let neighbours = atomicLoad(&bitmasks[params.flag + word]) & ~filtered & ~selected;
        atomicStore(&bitmasks[params.destination + 2u * word], ((filtered | neighbours) & 0xffffu) | ((selected | neighbours) << 16u));
        atomicStore(&bitmasks[params.destination + 2u * word + 1u], ((filtered | neighbours) >> 16u) | ((selected | neighbours) & 0xffff0000u));
        if selected != 0u {
            atomicStore(&bitmasks[params.column], 1u);
        }
    }
}

// Gives the rows of a bitmask the colour numbered `flag`, which is `other` and is kept at `column`.
@compute @workgroup_size(GROUP_SIZE)
fn tint(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_params();
    let word = thread_number(thread, groups);
    if word == 0u {
        atomicStore(&bitmasks[params.column], params.other);
    }
    if word < params.count {
        let rows = atomicLoad(&bitmasks[params.source + word]);
        for (var part = 0u; part < 4u; part++) {
            var ones = (rows >> (8u * part)) & 0xffu;
            ones = (ones | (ones << 12u)) & 0x000f000fu;
            ones = (ones | (ones << 6u)) & 0x03030303u;
            ones = (ones | (ones << 3u)) & 0x11111111u;
            let at = params.destination - 1u - 4u * word - part;
            atomicStore(&bitmasks[at], (atomicLoad(&bitmasks[at]) & ~(ones * TINTS)) | (ones * params.flag));
        }
    }
}

// Sets the bits of the rows that are listed in `words`.
@compute @workgroup_size(GROUP_SIZE)
fn in_rows(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_params();
    let index = thread_number(thread, groups);
    if index < params.count {
        let row = words[params.words + index];
        atomicOr(&bitmasks[params.destination + (row >> 5u)], 1u << (row & 31u));
    }
}

// Values that tie with an end as float32 are settled by the last digits of their float64, in the column `other`.
// Those may have wrapped round, unless `flag` is set.
@compute @workgroup_size(GROUP_SIZE)
fn in_range(@builtin(global_invocation_id) thread: vec3u) {
    copy_params();
    let first = 32u * thread.x;
    var bits = 0u;
    for (var row = first; row < min(first + 32u, page.rows); row++) {
        let stored = columns[params.column * page.rows + row];
        let value = bitcast<f32>(select(stored, 0u, is_missing(stored)));
        var passes = !is_missing(stored) && value >= params.ends.x && value <= params.ends.y;
        if params.other != NO_COLUMN && any(vec2f(value) == params.ends) {
            let digits = vec2u(columns[params.other * page.rows + row]);
            let plainly = vec2i(digits > params.end_ties) - vec2i(digits < params.end_ties);
            let beyond = select(bitcast<vec2i>(digits - params.end_ties), plainly, params.flag != 0u);
            passes = passes && (value != params.ends.x || beyond.x >= 0) && (value != params.ends.y || beyond.y <= 0);
        }
        bits |= u32(passes) << (row - first);
    }
    if first < page.rows {
        put(page.first_row / 32u + thread.x, params.how, bits);
    }
}

// `words` has a bit for each category, and `flag` says whether rows with none pass.
@compute @workgroup_size(GROUP_SIZE)
fn in_set(@builtin(global_invocation_id) thread: vec3u) {
    copy_params();
    let first = 32u * thread.x;
    var bits = 0u;
    for (var row = first; row < min(first + 32u, page.rows); row++) {
        let stored = columns[params.column * page.rows + row];
        let code = u32(bitcast<f32>(select(stored, 0u, is_missing(stored))));
        let listed = (words[params.words + (code >> 5u)] >> (code & 31u)) & 1u;
        bits |= select(listed, params.flag, is_missing(stored)) << (row - first);
    }
    if first < page.rows {
        put(page.first_row / 32u + thread.x, params.how, bits);
    }
}

fn row_in(column: u32, row: u32) -> u32 {
    if column == NO_COLUMN {
        return page.first_row + row;
    }
    return columns[column * page.rows + row];
}

// For each pair of rows, in `column` and `other`: if the first's bit is set (or with `flag`, clear), sets the second's.
@compute @workgroup_size(GROUP_SIZE)
fn propagate(@builtin(global_invocation_id) thread: vec3u) {
    copy_params();
    var word = 0u;
    var bits = 0u;
    for (var pair = 32u * thread.x; pair < min(32u * thread.x + 32u, page.rows); pair++) {
        let start = row_in(params.column, pair);
        if ((atomicLoad(&bitmasks[params.source + (start >> 5u)]) >> (start & 31u)) & 1u) != params.flag {
            let end = row_in(params.other, pair);
            if end >> 5u != word && bits != 0u {
                atomicOr(&bitmasks[params.destination + word], bits);
                bits = 0u;
            }
            word = end >> 5u;
            bits |= 1u << (end & 31u);
        }
    }
    if bits != 0u {
        atomicOr(&bitmasks[params.destination + word], bits);
    }
}

fn add_sums(row: u32, sums: vec3u) {
    if sums.x != 0u {
        atomicAdd(&bitmasks[params.destination + 3u * row], sums.x);
        atomicAdd(&bitmasks[params.destination + 3u * row + 1u], sums.y);
        atomicAdd(&bitmasks[params.destination + 3u * row + 2u], sums.z);
    }
}

// Sums the state of source rows, in `other`, into the aggregates in `column`, weighted by the column `flag`.
// Pairs come in order of aggregate, so a thread seldom needs more than one round of atomics.
@compute @workgroup_size(GROUP_SIZE)
fn aggregate(@builtin(global_invocation_id) thread: vec3u) {
    copy_params();
    var row = 0u;
    var sums = vec3u(0u);
    for (var pair = 32u * thread.x; pair < min(32u * thread.x + 32u, page.rows); pair++) {
        let next = row_in(params.column, pair);
        if next != row {
            add_sums(row, sums);
            sums = vec3u(0u);
            row = next;
        }
        let source = row_in(params.other, pair);
        let state = state_in(atomicLoad(&bitmasks[params.source + (source >> 4u)]), source, false);
        var weight = 1u;
        if params.flag != NO_COLUMN {
            weight = row_in(params.flag, pair);
        }
        sums += weight * vec3u(1u, u32(state.passing), u32(state.selected));
    }
    add_sums(row, sums);
}
