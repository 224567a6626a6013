// The steps that need no geometry. Those that run over a page take 32 rows to a thread, and so fill a word each.

#include "scales.wgsl"
#include "marking/planes.wgsl"

@compute @workgroup_size(64)
fn combine(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_job();
    let word = thread_number(thread, groups);
    if word < job.count {
        put(word, job.how, atomicLoad(&planes[job.source + word]));
    }
}

// Interleaves the cut rows at `source` with the held ones at `other` and the lit ones at `flag`. The word at
// `column` notes any selection.
@compute @workgroup_size(64)
fn write_states(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_job();
    let word = thread_number(thread, groups);
    if word < job.count {
        let cut = atomicLoad(&planes[job.source + word]);
        let selected = atomicLoad(&planes[job.other + word]) & ~cut;
        let lit = atomicLoad(&planes[job.flag + word]) & ~cut & ~selected;
        atomicStore(&planes[job.destination + 2u * word], ((cut | lit) & 0xffffu) | ((selected | lit) << 16u));
        atomicStore(&planes[job.destination + 2u * word + 1u], ((cut | lit) >> 16u) | ((selected | lit) & 0xffff0000u));
        if selected != 0u {
            atomicStore(&planes[job.column], 1u);
        }
    }
}

// Gives the rows of a plane the colour numbered `flag`, which is `other` and is kept at `column`.
@compute @workgroup_size(64)
fn tint(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_job();
    let word = thread_number(thread, groups);
    if word == 0u {
        atomicStore(&planes[job.column], job.other);
    }
    if word < job.count {
        let rows = atomicLoad(&planes[job.source + word]);
        for (var part = 0u; part < 4u; part++) {
            var ones = (rows >> (8u * part)) & 0xffu;
            ones = (ones | (ones << 12u)) & 0x000f000fu;
            ones = (ones | (ones << 6u)) & 0x03030303u;
            ones = (ones | (ones << 3u)) & 0x11111111u;
            let at = job.destination - 1u - 4u * word - part;
            atomicStore(&planes[at], (atomicLoad(&planes[at]) & ~(ones * 15u)) | (ones * job.flag));
        }
    }
}

@compute @workgroup_size(64)
fn in_rows(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_job();
    let index = thread_number(thread, groups);
    if index < job.count {
        let row = words[job.words + index];
        atomicOr(&planes[job.destination + (row >> 5u)], 1u << (row & 31u));
    }
}

// Values that tie with an end as float32 are settled by the last digits of their float64, in the column `other`.
// Those may have wrapped round, unless `flag` is set.
@compute @workgroup_size(64)
fn in_range(@builtin(global_invocation_id) thread: vec3u) {
    copy_job();
    let first = 32u * thread.x;
    var bits = 0u;
    for (var row = first; row < min(first + 32u, page.rows); row++) {
        let stored = columns[job.column * page.rows + row];
        let value = bitcast<f32>(select(stored, 0u, is_missing(stored)));
        var passes = !is_missing(stored) && value >= job.ends.x && value <= job.ends.y;
        if job.other != NO_COLUMN && any(vec2f(value) == job.ends) {
            let digits = vec2u(columns[job.other * page.rows + row]);
            let plainly = vec2i(digits > job.end_ties) - vec2i(digits < job.end_ties);
            let beyond = select(bitcast<vec2i>(digits - job.end_ties), plainly, job.flag != 0u);
            passes = passes && (value != job.ends.x || beyond.x >= 0) && (value != job.ends.y || beyond.y <= 0);
        }
        bits |= u32(passes) << (row - first);
    }
    if first < page.rows {
        put(page.first_row / 32u + thread.x, job.how, bits);
    }
}

// `words` has a bit for each category, and `flag` says whether rows with none pass.
@compute @workgroup_size(64)
fn in_set(@builtin(global_invocation_id) thread: vec3u) {
    copy_job();
    let first = 32u * thread.x;
    var bits = 0u;
    for (var row = first; row < min(first + 32u, page.rows); row++) {
        let stored = columns[job.column * page.rows + row];
        let code = u32(bitcast<f32>(select(stored, 0u, is_missing(stored))));
        let listed = (words[job.words + (code >> 5u)] >> (code & 31u)) & 1u;
        bits |= select(listed, job.flag, is_missing(stored)) << (row - first);
    }
    if first < page.rows {
        put(page.first_row / 32u + thread.x, job.how, bits);
    }
}

fn row_in(column: u32, row: u32) -> u32 {
    if column == NO_COLUMN {
        return page.first_row + row;
    }
    return columns[column * page.rows + row];
}

// For each pair of rows, in `column` and `other`: if the first's bit is set (or with `flag`, clear), sets the second's.
@compute @workgroup_size(64)
fn propagate(@builtin(global_invocation_id) thread: vec3u) {
    copy_job();
    var word = 0u;
    var bits = 0u;
    for (var pair = 32u * thread.x; pair < min(32u * thread.x + 32u, page.rows); pair++) {
        let start = row_in(job.column, pair);
        if ((atomicLoad(&planes[job.source + (start >> 5u)]) >> (start & 31u)) & 1u) != job.flag {
            let end = row_in(job.other, pair);
            if end >> 5u != word && bits != 0u {
                atomicOr(&planes[job.destination + word], bits);
                bits = 0u;
            }
            word = end >> 5u;
            bits |= 1u << (end & 31u);
        }
    }
    if bits != 0u {
        atomicOr(&planes[job.destination + word], bits);
    }
}

fn add_sums(row: u32, sums: vec3u) {
    if sums.x != 0u {
        atomicAdd(&planes[job.destination + 3u * row], sums.x);
        atomicAdd(&planes[job.destination + 3u * row + 1u], sums.y);
        atomicAdd(&planes[job.destination + 3u * row + 2u], sums.z);
    }
}

// Sums the published state of source rows, in `other`, into the aggregates in `column`, weighted by the column `flag`.
// Pairs come in order of aggregate, so a thread seldom needs more than one round of atomics.
@compute @workgroup_size(64)
fn aggregate(@builtin(global_invocation_id) thread: vec3u) {
    copy_job();
    var row = 0u;
    var sums = vec3u(0u);
    for (var pair = 32u * thread.x; pair < min(32u * thread.x + 32u, page.rows); pair++) {
        let next = row_in(job.column, pair);
        if next != row {
            add_sums(row, sums);
            sums = vec3u(0u);
            row = next;
        }
        let source = row_in(job.other, pair);
        let state = state_in(atomicLoad(&planes[job.source + (source >> 4u)]), source, false);
        var weight = 1u;
        if job.flag != NO_COLUMN {
            weight = row_in(job.flag, pair);
        }
        sums += weight * vec3u(1u, u32(state.passing), u32(state.selected));
    }
    add_sums(row, sums);
}
