// Shades the pixels that belong to one page of a crowd, and lists their marks for the next frame.

#include "look.wgsl"
#include "raster/cuts.wgsl"
#include "crowds/list.wgsl"
#include "crowds/strips.wgsl"

@group(0) @binding(1) var<storage, read> nearest: array<u32>;
@group(0) @binding(2) var<storage, read> covered: array<u32>;
@group(0) @binding(3) var<storage, read_write> colors: array<u32>;
@group(2) @binding(0) var<storage, read_write> list: List;

@compute @workgroup_size(BLOCK.x)
fn shade_strips(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) strip: u32) {
    copy_uniforms();
    let entry = covered[entry_at(group.z)];
    let block = vec2u(entry & 0xffffu, entry >> 16u);
    var own = covered[flag_at(camera.size, block) + 1u + strip];
    let width = u32(camera.size.x);
    let top = block * BLOCK + vec2u(strip, 0u);
    let marks = page.rows * PARTS * page.layers;
    let rows = select(firstLeadingBit(own) + 1u, 0u, page.is_alone != 0u);
    for (var row = 0u; row < rows; row++) {
        own &= ~(u32(nearest[2u * ((top.y + row) * width + top.x)] - page.first_id >= marks) << row);
    }
    var layer = layer_at(0u);
    var above = NO_ROW;
    var claimed = 0u;
    for (; own != 0u; own &= own - 1u) {
        let pixel = top + vec2u(0u, countTrailingZeros(own));
        let mark = nearest[2u * (pixel.y * width + pixel.x)] - page.first_id;
        if !ONE_LAYER {
            layer = layer_at(slot_of(mark));
        }
        colors[pixel.y * width + pixel.x] = pack4x8unorm(color_at(layer, item_of(mark), pixel));
        claimed |= u32(mark != above && claim(mark)) << (pixel.y - top.y);
        above = mark;
    }
    if claimed == 0u {
        return;
    }
    for (var place = reserve(countOneBits(claimed)); claimed != 0u; place++) {
        put_at(place, nearest[2u * ((top.y + countTrailingZeros(claimed)) * width + top.x)] - page.first_id);
        claimed &= claimed - 1u;
    }
}
