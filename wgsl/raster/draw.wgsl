// Rasterises a geometry's marks. Small ones are drawn by `small`, in a compute pass (Schütz, Kerbl and Wimmer,
// 2021). It queues the large ones for the hardware pipeline. Both hand their pixels to the same `deposit`, which
// one of the files beside this supplies, so there is no seam between the two.

#include "look.wgsl"
#include "quad.wgsl"
#include "raster/cuts.wgsl"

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
override IN_SOFTWARE: bool = false;

const GROUP_SIZE = 64u;
const SPLATS_PER_THREAD = 8u;

@compute @workgroup_size(GROUP_SIZE)
fn small(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let layer = layer_at(group.y);
    let splats = page.rows * PARTS;
    let first = group.x * GROUP_SIZE * SPLATS_PER_THREAD + thread;
    let end = min(first + GROUP_SIZE * SPLATS_PER_THREAD, splats);
    // A walk that wastes no pixels stays worthwhile for longer, and in software nearly always.
    let large = LARGE_AREA * select(1.0, select(2.0, 24.0, IN_SOFTWARE), WALK_IS_TIGHT);
    for (var item = first; item < end; item += GROUP_SIZE) {
        var splat = splat_at(layer, item);
        let mark = group.y * splats + item;
        splat.id = page.first_id + mark;
        var walk = walk_of(splat);
        var pixels = walk.pixels;
        // With the queue full, a large mark is drawn here after all: slowly, but drawn.
        if pixels > large && atomicLoad(&queue.vertices) / 6u < page.queue_length {
            let place = atomicAdd(&queue.vertices, 6u) / 6u;
            if place < page.queue_length {
                queue.marks[place] = mark;
                pixels = 0.0;
            }
        }
        let load = load_of(layer, item);
        for (var left = u32(pixels); left > 0u; left--) {
            let pixel = next_pixel(&walk);
            let sample = sample_splat(splat, pixel);
            if sample.covered && (!WALK_IS_TIGHT || all(abs(pixel - camera.size * 0.5) < camera.size * 0.5)) {
                deposit(u32(pixel.y) * u32(camera.size.x) + u32(pixel.x), splat.id, sample, load);
            }
        }
    }
}

@vertex
fn large_vertex(@builtin(vertex_index) vertex: u32) -> Splat {
    let place = vertex / 6u;
    let mark = queued[4u + min(place, page.queue_length - 1u)];
    let item = mark % (page.rows * PARTS);
    let layer = layer_at(mark / (page.rows * PARTS));
    var splat = splat_at(layer, item);
    splat.id = page.first_id + mark;
    splat.clip = select(OFF_SCREEN, pixel_to_clip(corner_of(splat, quad_corner(vertex)), 0.5), place < page.queue_length);
    return splat;
}

@fragment
fn large_fragment(splat: Splat) -> @location(0) vec4f {
    let pixel = floor(splat.clip.xy) + 0.5;
    let sample = sample_splat(splat, pixel);
    if sample.covered {
        let mark = splat.id - page.first_id;
        let item = mark % (page.rows * PARTS);
        let load = load_of(layer_at(mark / (page.rows * PARTS)), item);
        deposit(u32(pixel.y) * u32(camera.size.x) + u32(pixel.x), splat.id, sample, load);
    }
    return vec4f(0.0);
}
