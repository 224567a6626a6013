// Lists a large batch's priority marks, which every frame draws: its outliers, and its selected or unfiltered rows if
// they are few. Outliers are found on a grid over the view, from a sample of the rows and then from all of them.

#include "core/frame_uniforms.wgsl"
#include "core/mark_list.wgsl"

// Counts of the rows that pass and that are selected, or for each cell of a layer, of sampled and of listed rows.
@group(2) @binding(0) var<storage, read_write> counts: array<atomic<u32>>;
@group(3) @binding(0) var<storage, read_write> list: List;

const SPARSE_ROWS = 4u;

fn cell_of(layer: Layer, slot: u32, row: u32) -> u32 {
    let mark = mark_of(layer, row);
    let cell = vec3u(clamp(mark.position * f32(OUTLIER_CELLS), vec3f(0.0), vec3f(f32(OUTLIER_CELLS - 1u))));
    let index = ((slot * OUTLIER_CELLS + cell.z) * OUTLIER_CELLS + cell.y) * OUTLIER_CELLS + cell.x;
    return select(NO_ROW, 2u * index, mark.placed != 0u);
}

fn list_row(slot: u32, row: u32) {
    for (var part = 0u; part < PARTS; part++) {
        let mark = (slot * page.rows + row) * PARTS + part;
        if claim(mark) {
            put_at(reserve(1u), mark);
        }
    }
}

// Counts a sample of the rows in each cell. A cell with more than a few of those has no outliers.
@compute @workgroup_size(GROUP_SIZE)
fn sample_cells(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) groups: vec3u) {
    copy_uniforms();
    let layer = layer_at(thread.y);
    let spacing = max(page.rows / (groups.x * SCANNED_PER_GROUP), 1u);
    let end = min((thread.x + 1u) * SCANNED_PER_THREAD * spacing, page.rows);
    for (var row = thread.x * SCANNED_PER_THREAD * spacing; row < end; row += spacing) {
        let cell = cell_of(layer, thread.y, row);
        if cell != NO_ROW && atomicLoad(&counts[cell]) <= SPARSE_ROWS {
            atomicAdd(&counts[cell], 1u);
        }
    }
}

// Lists the first few rows of each sparse cell, and so every row that is nearly alone.
@compute @workgroup_size(GROUP_SIZE)
fn list_outliers(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let layer = layer_at(group.y);
    let first = group.x * SCANNED_PER_GROUP + thread;
    var wanted = 0u;
    for (var index = 0u; index < SCANNED_PER_THREAD; index++) {
        let row = first + GROUP_SIZE * index;
        let cell = cell_of(layer, group.y, min(row, page.rows - 1u));
        let is_sparse = atomicLoad(&counts[select(cell, 0u, cell == NO_ROW)]) <= SPARSE_ROWS;
        wanted |= u32(is_sparse & (cell != NO_ROW) & (row < page.rows)) << index;
    }
    for (; wanted != 0u; wanted &= wanted - 1u) {
        let row = first + GROUP_SIZE * countTrailingZeros(wanted);
        let taken = cell_of(layer, group.y, row) + 1u;
        if atomicLoad(&counts[taken]) < SPARSE_ROWS && atomicAdd(&counts[taken], 1u) < SPARSE_ROWS {
            list_row(group.y, row);
        }
    }
}

// Which of sixteen rows pass the filters, and which are selected.
fn priority_bits(address: u32, word: u32) -> vec2u {
    let bits = states[address + page.first_row / 16u + word];
    let there = (1u << min(page.rows - 16u * word, 16u)) - 1u;
    return vec2u(~bits | (bits >> 16u), ~bits & (bits >> 16u)) & vec2u(there);
}

@compute @workgroup_size(GROUP_SIZE)
fn count_rows(@builtin(global_invocation_id) thread: vec3u) {
    page = page_block;
    let address = layers[0].states[0].y;
    let end = min((thread.x + 1u) * SCANNED_PER_THREAD, (page.rows + 15u) / 16u);
    var found = vec2u(0u);
    for (var word = thread.x * SCANNED_PER_THREAD; word < end; word++) {
        found += countOneBits(priority_bits(address, word));
    }
    for (var kind = 0u; kind < 2u; kind++) {
        if found[kind] != 0u && atomicLoad(&counts[kind]) <= MAX_PRIORITY_MARKS {
            atomicAdd(&counts[kind], found[kind]);
        }
    }
}

@compute @workgroup_size(GROUP_SIZE)
fn list_rows(@builtin(global_invocation_id) thread: vec3u) {
    page = page_block;
    let address = layers[0].states[0].y;
    let are_few = vec2u(atomicLoad(&counts[0]), atomicLoad(&counts[1])) <= vec2u(MAX_PRIORITY_MARKS / (PARTS * page.layers));
    let end = select(0u, min((thread.x + 1u) * SCANNED_PER_THREAD, (page.rows + 15u) / 16u), any(are_few));
    for (var word = thread.x * SCANNED_PER_THREAD; word < end; word++) {
        let bits = priority_bits(address, word);
        for (var rows = select(bits.y, bits.x, are_few.x); rows != 0u; rows &= rows - 1u) {
            list_row(thread.y, 16u * word + countTrailingZeros(rows));
        }
    }
}
