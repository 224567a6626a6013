// Draws a crowd: the marks in a list, and a slice of the rest (Schütz, Mandlburger, Otepka and Wimmer, 2020).
// The including file gives `is_occluded`, `first_tick` and RUN, the number of neighbouring items that a slice
// takes together: few make a fairer sample, and many a quicker one.

#include "crowds/levels.wgsl"

@group(3) @binding(0) var<storage, read> listed: array<u32>; // a List

const HEADER_WORDS = 4u;
const SPLATS_PER_SIFTER = 32u;

@compute @workgroup_size(GROUP_SIZE)
fn from_list(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let start = HEADER_WORDS + (page.rows * PARTS * page.layers + 31u) / 32u;
    let first = start + group.z * GROUP_SIZE * SPLATS_PER_THREAD + thread;
    let end = min(first + GROUP_SIZE * SPLATS_PER_THREAD, min(start + listed[3], arrayLength(&listed)));
    var layer = layer_at(0u);
    for (var entry = first; entry < end; entry += GROUP_SIZE) {
        let mark = listed[entry];
        if !ONE_LAYER {
            layer = layer_at(slot_of(mark));
        }
        draw_item(layer, slot_of(mark), item_of(mark), SPLATS_PER_THREAD);
    }
}

// A workgroup's runs are evenly spaced through the page, at an offset of its own. Each subgroup reads straight on.
fn sifted_item(offset: u32, turn: u32, thread: u32) -> u32 {
    let lanes = select(32u, 8u, IN_SOFTWARE);
    let place = (thread / lanes * SPLATS_PER_SIFTER + turn) * lanes + thread % lanes;
    return (place / RUN * page.groups + offset) * RUN + place % RUN;
}

@compute @workgroup_size(GROUP_SIZE)
fn from_slice(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let layer = layer_at(group.y);
    let splats = page.rows * PARTS;
    // Striding by the golden ratio, each workgroup falls in the widest gap that the earlier ones left.
    let offset = (first_tick() * page.groups / TICKS + group.x) % page.groups * page.stride % page.groups;
    let first_id = page.first_id + group.y * splats;
    let tiles = cells_in(0u);
    // Sifting first keeps the few that pass from each holding up a whole subgroup.
    var wanted = 0u;
    for (var turn = 0u; turn < SPLATS_PER_SIFTER; turn++) {
        let item = sifted_item(offset, turn, thread);
        let is_hidden = is_occluded(layer, min(item, splats - 1u), first_id + item, tiles);
        wanted |= u32((item < splats) & !is_hidden) << turn;
    }
    for (var left = wanted; left != 0u; left &= left - 1u) {
        let turn = countTrailingZeros(left);
        let mark = group.y * splats + sifted_item(offset, turn, thread);
        wanted &= ~(((listed[HEADER_WORDS + (mark >> 5u)] >> (mark & 31u)) & 1u) << turn);
    }
    for (; wanted != 0u; wanted &= wanted - 1u) {
        draw_item(layer, group.y, sifted_item(offset, countTrailingZeros(wanted), thread), SPLATS_PER_SIFTER);
    }
}
