// Writes out a range of one layer's marks for the CPU to read, through the same functions that draw them.

#include "core/frame_uniforms.wgsl"

@group(2) @binding(0) var<uniform> run: vec4u; // layer, first row, rows
@group(2) @binding(1) var<storage, read_write> marks: array<Mark>;

@compute @workgroup_size(GROUP_SIZE)
fn read_marks(@builtin(global_invocation_id) thread: vec3u) {
    copy_uniforms();
    if thread.x < run.z {
        let layer = layer_at(run.x);
        let row = run.y + thread.x;
        let state = state_of(layer, row);
        var mark = mark_of(layer, row);
        mark.visible = u32(state.passing > 0.0 && is_shown_now(layer, row));
        mark.selected = u32(state.selected > 0.0);
        marks[thread.x] = mark;
    }
}
