// Lists the marks of a crowd that every frame must draw: outliers, and selected or remaining rows if they are few.

#include "look.wgsl"
#include "crowds/list.wgsl"

// Counts of the rows that pass and that are selected, or for each cell of a layer, of sampled and of listed rows.
@group(2) @binding(0) var<storage, read_write> counts: array<atomic<u32>>;
@group(3) @binding(0) var<storage, read_write> list: List;

const PER_THREAD = 32u;
const FEW = 4u;

fn cell_of(layer: Layer, slot: u32, row: u32) -> u32 {
    let mark = mark_of(layer, row);
    let cell = vec3u(clamp(mark.position * f32(OUTLIER_CELLS), vec3f(0.0), vec3f(OUTLIER_CELLS - 1)));
    let index = ((slot * OUTLIER_CELLS + cell.z) * OUTLIER_CELLS + cell.y) * OUTLIER_CELLS + cell.x;
    return select(NO_ROW, 2u * index, mark.placed != 0u);
}

fn enlist_row(slot: u32, row: u32) {
    for (var part = 0u; part < PARTS; part++) {
        let mark = (slot * page.rows + row) * PARTS + part;
        if claim(mark) {
            put_at(reserve(1u), mark);
        }
    }
}

// A cell that has more than a few rows of a sample needs no further look.
@compute @workgroup_size(64)
fn sample_cells(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_uniforms();
    let layer = layer_at(thread.y);
    let spacing = max(page.rows / (groups.x * 64u * PER_THREAD), 1u);
    let end = min((thread.x + 1u) * PER_THREAD * spacing, page.rows);
    for (var row = thread.x * PER_THREAD * spacing; row < end; row += spacing) {
        let cell = cell_of(layer, thread.y, row);
        if cell != NO_ROW && atomicLoad(&counts[cell]) <= FEW {
            atomicAdd(&counts[cell], 1u);
        }
    }
}

// Lists the first few rows of each other cell, and so all of those that are nearly alone.
@compute @workgroup_size(64)
fn list_outliers(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let layer = layer_at(group.y);
    let first = group.x * 64u * PER_THREAD + thread;
    var wanted = 0u;
    for (var turn = 0u; turn < PER_THREAD; turn++) {
        let row = first + 64u * turn;
        let cell = cell_of(layer, group.y, min(row, page.rows - 1u));
        let is_sparse = atomicLoad(&counts[select(cell, 0u, cell == NO_ROW)]) <= FEW;
        wanted |= u32(is_sparse & (cell != NO_ROW) & (row < page.rows)) << turn;
    }
    for (; wanted != 0u; wanted &= wanted - 1u) {
        let row = first + 64u * countTrailingZeros(wanted);
        let taken = cell_of(layer, group.y, row) + 1u;
        if atomicLoad(&counts[taken]) < FEW && atomicAdd(&counts[taken], 1u) < FEW {
            enlist_row(group.y, row);
        }
    }
}

// Which of sixteen rows pass the filters, and which are selected.
fn chosen_in(address: u32, word: u32) -> vec2u {
    let bits = states[address + page.first_row / 16u + word];
    let there = (1u << min(page.rows - 16u * word, 16u)) - 1u;
    return vec2u(~bits | (bits >> 16u), ~bits & (bits >> 16u)) & vec2u(there);
}

@compute @workgroup_size(64)
fn count_chosen(@builtin(global_invocation_id) thread: vec3u) {
    page = page_block;
    let address = layers[0].states[0].y;
    let end = min((thread.x + 1u) * PER_THREAD, (page.rows + 15u) / 16u);
    var found = vec2u(0u);
    for (var word = thread.x * PER_THREAD; word < end; word++) {
        found += countOneBits(chosen_in(address, word));
    }
    for (var kind = 0u; kind < 2u; kind++) {
        if found[kind] != 0u && atomicLoad(&counts[kind]) <= MOST_CHOSEN {
            atomicAdd(&counts[kind], found[kind]);
        }
    }
}

@compute @workgroup_size(64)
fn list_chosen(@builtin(global_invocation_id) thread: vec3u) {
    page = page_block;
    let address = layers[0].states[0].y;
    let are_few = vec2u(atomicLoad(&counts[0]), atomicLoad(&counts[1])) <= vec2u(MOST_CHOSEN / (PARTS * page.layers));
    let end = select(0u, min((thread.x + 1u) * PER_THREAD, (page.rows + 15u) / 16u), any(are_few));
    for (var word = thread.x * PER_THREAD; word < end; word++) {
        let chosen = chosen_in(address, word);
        for (var rows = select(chosen.y, chosen.x, are_few.x); rows != 0u; rows &= rows - 1u) {
            enlist_row(thread.y, 16u * word + countTrailingZeros(rows));
        }
    }
}
