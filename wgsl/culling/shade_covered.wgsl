// Deferred shading of a large batch, in a compute pass over the covered pixels that show one page's marks. It also
// lists those marks, which the next frame draws first and builds its depth pyramid from.

#include "core/frame_uniforms.wgsl"
#include "raster/eye_dome.wgsl"
#include "raster/items.wgsl"
#include "core/mark_list.wgsl"
#include "culling/coverage.wgsl"

@group(0) @binding(1) var<storage, read> visibility: array<u32>;
@group(0) @binding(2) var<storage, read> coverage: array<u32>;
@group(0) @binding(3) var<storage, read_write> colors: array<u32>;
@group(2) @binding(0) var<storage, read_write> list: List;

fn depth_at(pixel: u32) -> f32 {
    return bitcast<f32>(visibility[2u * pixel + 1u]);
}

// One strip of each of several blocks, which evens out the threads' work.
struct Strips {
    x: vec4u,
    y: vec4u,
    rows: vec4u, // a bit for each that is left
}

// The pixels of a strip whose buckets overlap the page's.
fn candidates(flag: u32, strip: u32, marks: u32) -> u32 {
    let ends = (vec2u(page.first_id - 1u, splat_id(marks, 0u) - 2u) >> vec2u(coverage[BUCKET_SHIFT_WORD])) * 0x01010101u;
    var rows = 0u;
    for (var word = 0u; word < 8u; word++) {
        let buckets = coverage[strip_word(flag, strip, 1u + word)];
        let within = ((buckets | 0x80808080u) - ends.x) & ((ends.y | 0x80808080u) - buckets) & 0x80808080u;
        rows |= (within >> 7u) << word;
    }
    return rows & coverage[strip_word(flag, strip, 0u)];
}

// All ones for the first strip that has a pixel left.
fn first_of(rows: vec4u) -> vec4u {
    let first = select(select(select(3u, 2u, rows.z != 0u), 1u, rows.y != 0u), 0u, rows.x != 0u);
    return select(vec4u(0u), vec4u(0xffffffffu), vec4u(0u, 1u, 2u, 3u) == vec4u(first));
}

struct Taken {
    pixel: vec2u,
    bit: vec4u,
}

fn take_pixel(strips: ptr<function, Strips>) -> Taken {
    let first = first_of((*strips).rows);
    let row = countTrailingZeros(dot((*strips).rows & first, vec4u(1u)));
    let bit = vec4u(1u << (row & 31u)) & first;
    (*strips).rows &= ~bit;
    return Taken(vec2u(dot((*strips).x & first, vec4u(1u)), dot((*strips).y & first, vec4u(1u)) + row), bit);
}

@compute @workgroup_size(GROUP_SIZE)
fn shade_covered(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) strip: u32) {
    copy_uniforms();
    let width = u32(camera.size.x);
    let marks = page.rows * PARTS * page.layers;
    var strips: Strips;
    for (var index = group.z * BLOCKS_PER_GROUP; index < min((group.z + 1u) * BLOCKS_PER_GROUP, coverage[BLOCK_COUNT_WORD]); index++) {
        let entry = coverage[entry_at(index)];
        let block = vec2u(entry & 0xffffu, entry >> 16u);
        let rows = candidates(flag_at(camera.size, block), strip, marks);
        strips = Strips(vec4u(strips.x.yzw, block.x * BLOCK.x + strip), vec4u(strips.y.yzw, block.y * BLOCK.y), vec4u(strips.rows.yzw, rows));
    }
    var layer = layer_at(0u);
    var last = NO_ROW;
    var claimed = vec4u(0u);
    while any(strips.rows != vec4u(0u)) {
        let taken = take_pixel(&strips);
        let at = taken.pixel.y * width + taken.pixel.x;
        let id = visibility[2u * at];
        let mark = mark_in_id(id);
        if mark < marks {
            if !ONE_LAYER {
                layer = layer_at(slot_of(mark));
            }
            colors[at] = pack4x8unorm(eye_dome_lit(color_at(layer, id, taken.pixel), taken.pixel));
            claimed |= select(vec4u(0u), taken.bit, mark != last && claim(mark));
            last = mark;
        }
    }
    strips.rows = claimed;
    if any(claimed != vec4u(0u)) {
        for (var place = reserve(dot(countOneBits(claimed), vec4u(1u))); any(strips.rows != vec4u(0u)); place++) {
            let pixel = take_pixel(&strips).pixel;
            put_at(place, mark_in_id(visibility[2u * (pixel.y * width + pixel.x)]));
        }
    }
}
