// Rasterises a geometry's marks. Small ones are drawn by `small`, in a compute pass (Schütz, Kerbl and Wimmer,
// 2021). It queues the large ones for the hardware pipeline. Both hand their pixels to the same `deposit`, which
// one of the files beside this supplies, so there is no seam between the two.

#include "quad.wgsl"

struct Queue {
    vertices: atomic<u32>, // the first four words are the arguments of an indirect draw
    instances: u32,
    first_vertex: u32,
    first_instance: u32,
    marks: array<u32>,
}

@group(2) @binding(0) var<storage, read_write> queue: Queue;
@group(2) @binding(1) var<storage, read> queued: array<u32>;

// Marks that cover more pixels than this go to the hardware.
override LARGE_AREA: f32 = 100.0;

const GROUP_SIZE = 64u;
const ROWS_PER_THREAD = 8u;

@compute @workgroup_size(GROUP_SIZE)
fn small(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let layer = layer_at(group.y);
    let first_row = group.x * GROUP_SIZE * ROWS_PER_THREAD + thread;
    let end_row = min(first_row + GROUP_SIZE * ROWS_PER_THREAD, page.rows);
    for (var row = first_row; row < end_row; row += GROUP_SIZE) {
        var splat = splat_of(layer, row);
        let mark = group.y * page.rows + row;
        splat.id = page.first_id + mark;
        // The centres of the first and last pixels within the bounds.
        let first = max(ceil(splat.bounds.xy - 0.5), vec2f(0.0)) + 0.5;
        let last = min(floor(splat.bounds.zw - 0.5), camera.size - 1.0) + 0.5;
        let extent = max(last - first + 1.0, vec2f(0.0));
        var pixels = extent.x * extent.y;
        // With the queue full, a large mark is drawn here after all: slowly, but drawn.
        if pixels > LARGE_AREA && atomicLoad(&queue.vertices) / 6u < page.queue_length {
            let place = atomicAdd(&queue.vertices, 6u) / 6u;
            if place < page.queue_length {
                queue.marks[place] = mark;
                pixels = 0.0;
            }
        }
        let paint = paint_of(layer, row);
        var pixel = first;
        for (var left = u32(pixels); left > 0u; left--) {
            let sample = sample_splat(splat, pixel);
            if sample.covered {
                deposit(u32(pixel.y) * u32(camera.size.x) + u32(pixel.x), splat.id, sample, paint);
            }
            pixel = select(vec2f(first.x, pixel.y + 1.0), vec2f(pixel.x + 1.0, pixel.y), pixel.x < last.x);
        }
    }
}

@vertex
fn large_vertex(@builtin(vertex_index) vertex: u32) -> Splat {
    let place = vertex / 6u;
    let mark = queued[4u + min(place, page.queue_length - 1u)];
    var splat = splat_of(layer_at(mark / page.rows), mark % page.rows);
    splat.id = page.first_id + mark;
    let low = max(splat.bounds.xy - 0.1, vec2f(0.0));
    let high = min(splat.bounds.zw + 0.1, camera.size);
    splat.clip = select(OFF_SCREEN, pixel_to_clip(mix(low, high, quad_corner(vertex)), 0.5), place < page.queue_length);
    return splat;
}

@fragment
fn large_fragment(splat: Splat) -> @location(0) vec4f {
    let pixel = floor(splat.clip.xy) + 0.5;
    let sample = sample_splat(splat, pixel);
    if sample.covered {
        let mark = splat.id - page.first_id;
        let paint = paint_of(layer_at(mark / page.rows), mark % page.rows);
        deposit(u32(pixel.y) * u32(camera.size.x) + u32(pixel.x), splat.id, sample, paint);
    }
    return vec4f(0.0);
}
