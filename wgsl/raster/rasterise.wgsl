// A compute rasteriser (Schütz, Kerbl and Wimmer, 2021). A thread visits each pixel of a small splat, and queues a
// large one for an indirect hardware draw. Both pass their pixels to the same `write_sample`, so there is no seam.
//
// The including file gives `write_sample`, and `payload_of` for what that needs of a splat. It gets uncovered samples
// too, since a software driver reads a pixel faster than it branches round the read.

#include "core/frame_uniforms.wgsl"
#include "core/quad.wgsl"
#include "raster/items.wgsl"

struct Queue {
    vertices: atomic<u32>, // the first four words are the arguments of an indirect draw
    instances: u32,
    first_vertex: u32,
    first_instance: u32,
    ids: array<u32>,
}

@group(2) @binding(0) var<storage, read_write> queue: Queue;
@group(2) @binding(1) var<storage, read> queued: array<u32>;

override LARGE_AREA: f32 = 100.0;
override IN_SOFTWARE: bool = false;

// The area in pixels above which a splat is left to the hardware, in a thread that draws up to `items` items.
fn hardware_threshold(splat: Splat, items: u32, chords: u32) -> f32 {
    // A walk that wastes no pixels stays worthwhile for longer.
    let area = LARGE_AREA * select(1.0, 2.0, WALK_IS_TIGHT);
    // Software is slow to set up a triangle, but ends a thread's loops after 65,535 iterations in all. Each chord
    // takes up to 8 to set up. Threads loop in step, so items of 1, 2, 4 or more chords must leave each other a share.
    let iterations = (60000.0 / f32(items) - f32(8u * (CHORD_IDS / 2u))) / (f32(chords) * select(1.0, 4.5, HAS_CHORDS));
    return select(area / f32(chords), min(12.0 * area, iterations / footprint_of(splat).iterations), IN_SOFTWARE);
}

fn draw_item(layer: Layer, slot: u32, item: u32, items: u32) {
    if !HAS_CHORDS {
        draw_splat(layer, slot, item, items, 0u, 1u);
        return;
    }
    let chords = chord_count(layer, item / PARTS);
    for (var chord = chords - 1u; chord < 2u * chords - 1u; chord++) {
        draw_splat(layer, slot, item, items, chord, chords);
    }
}

fn draw_splat(layer: Layer, slot: u32, item: u32, items: u32, chord: u32, chords: u32) {
    var splat = splat_at(layer, item, chord);
    splat.id = splat_id(slot * page.rows * PARTS + item, chord);
    var walk = walk_of(splat);
    var pixels = walk.pixels;
    // With the queue full, a large mark is drawn here after all: slowly, but drawn.
    if pixels > hardware_threshold(splat, items, chords) && atomicLoad(&queue.vertices) / 6u < page.queue_length {
        let place = atomicAdd(&queue.vertices, 6u) / 6u;
        if place < page.queue_length {
            queue.ids[place] = splat.id;
            pixels = 0.0;
        }
    }
    let payload = payload_of(layer, item, chord);
    for (var left = u32(pixels); left > 0u; left--) {
        let pixel = next_pixel(&walk);
        let is_on_screen = !WALK_IS_TIGHT || all(abs(pixel - camera.size * 0.5) < camera.size * 0.5);
        var sample = sample_splat(splat, pixel);
        sample.covered &= is_on_screen;
        write_sample(select(0u, u32(pixel.y) * u32(camera.size.x) + u32(pixel.x), is_on_screen), splat.id, sample, payload);
    }
}

@compute @workgroup_size(GROUP_SIZE)
fn draw_all(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    copy_uniforms();
    let layer = layer_at(group.y);
    // Out of order, so that a pixel whose sums fill up has had a fair sample of sorted rows.
    let groups = (page.rows * PARTS - 1u) / SPLATS_PER_GROUP + 1u;
    let first = group.x * page.whole_stride % groups * SPLATS_PER_GROUP + thread;
    let end = min(first + SPLATS_PER_GROUP, page.rows * PARTS);
    for (var item = first; item < end; item += GROUP_SIZE) {
        draw_item(layer, group.y, item, SPLATS_PER_THREAD);
    }
}

@vertex
fn large_vertex(@builtin(vertex_index) vertex: u32) -> Splat {
    copy_uniforms();
    let place = vertex / 6u;
    let id = queued[4u + min(place, page.queue_length - 1u)];
    let mark = mark_in_id(id);
    var splat = splat_at(layer_at(slot_of(mark)), item_of(mark), chord_in_id(id));
    splat.id = id;
    splat.clip = select(OFF_SCREEN, pixel_to_clip(corner_of(splat, quad_corner(vertex)), 0.5), place < page.queue_length);
    return splat;
}

@fragment
fn large_fragment(splat: Splat) -> @location(0) vec4f {
    copy_uniforms();
    let pixel = floor(splat.clip.xy) + 0.5;
    let sample = sample_splat(splat, pixel);
    if sample.covered {
        let mark = mark_in_id(splat.id);
        let payload = payload_of(layer_at(slot_of(mark)), item_of(mark), chord_in_id(splat.id));
        write_sample(u32(pixel.y) * u32(camera.size.x) + u32(pixel.x), splat.id, sample, payload);
    }
    return vec4f(0.0);
}
