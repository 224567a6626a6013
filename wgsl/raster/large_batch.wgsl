// Draws a large batch in two steps: the marks in a list, and then a slice of the others that survive culling. Over
// several frames the slices cover every mark (Schütz, Mandlburger, Otepka and Wimmer, 2020).
//
// The including file gives `is_occluded`, `slice_start` and RUN_LENGTH, the number of neighbouring items that a slice
// takes together: few make a fairer sample, and many a quicker one.

#include "culling/depth_pyramid.wgsl"

@group(3) @binding(0) var<storage, read> listed: array<u32>; // a List

@compute @workgroup_size(GROUP_SIZE)
fn draw_list(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let start = LIST_HEADER_WORDS + (page.rows * PARTS * page.layers + 31u) / 32u;
    let first = start + group.z * SPLATS_PER_GROUP + thread;
    let end = min(first + SPLATS_PER_GROUP, min(start + listed[3], arrayLength(&listed)));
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
fn slice_item(offset: u32, index: u32, thread: u32) -> u32 {
    let lanes = select(32u, 8u, IN_SOFTWARE);
    let place = (thread / lanes * SCANNED_PER_THREAD + index) * lanes + thread % lanes;
    return (place / RUN_LENGTH * page.groups + offset) * RUN_LENGTH + place % RUN_LENGTH;
}

@compute @workgroup_size(GROUP_SIZE)
fn draw_slice(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let layer = layer_at(group.y);
    let splats = page.rows * PARTS;
    // Striding by the golden ratio, each workgroup falls in the widest gap that the earlier ones left.
    let offset = (slice_start() * page.groups / PASS_STEPS + group.x) % page.groups * page.stride % page.groups;
    let first_id = splat_id(group.y * splats, 0u);
    let tiles = cells_in(0u);
    // Culling first, in a loop of its own, keeps the few survivors from each holding up a whole subgroup.
    var wanted = 0u;
    for (var index = 0u; index < SCANNED_PER_THREAD; index++) {
        let item = slice_item(offset, index, thread);
        let is_hidden = is_occluded(layer, min(item, splats - 1u), first_id + item * CHORD_IDS, tiles);
        wanted |= u32((item < splats) & !is_hidden) << index;
    }
    for (var left = wanted; left != 0u; left &= left - 1u) {
        let index = countTrailingZeros(left);
        let mark = group.y * splats + slice_item(offset, index, thread);
        wanted &= ~(((listed[LIST_HEADER_WORDS + (mark >> 5u)] >> (mark & 31u)) & 1u) << index);
    }
    for (; wanted != 0u; wanted &= wanted - 1u) {
        draw_item(layer, group.y, slice_item(offset, countTrailingZeros(wanted), thread), SCANNED_PER_THREAD);
    }
}
