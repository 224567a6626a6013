// Writes out a run of one layer's marks, through the same functions that draw them.

@group(2) @binding(0) var<uniform> run: vec4u; // layer, first row, rows
@group(2) @binding(1) var<storage, read_write> marks: array<Mark>;

@compute @workgroup_size(64)
fn read_marks(@builtin(global_invocation_id) thread: vec3u) {
    if thread.x < run.z {
        marks[thread.x] = mark_of(layer_at(run.x), run.y + thread.x);
    }
}
