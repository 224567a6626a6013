// Surfaces: each row holds the corners of two triangles, whose colours blend.

#include "raster/patch.wgsl"

struct Paint {
    colors: mat4x4f,
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    return point_mark(layer, row);
}

fn corner_rows(layer: Layer, row: u32, part: u32) -> vec3u {
    return vec3u(joined(layer, row, 3u * part), joined(layer, row, 3u * part + 1u), joined(layer, row, 3u * part + 2u));
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let given = corner_rows(layer, row, part);
    let rows = min(given, vec3u(page.rows - 1u));
    let a = position_of(layer, rows.x);
    let b = position_of(layer, rows.y);
    let c = position_of(layer, rows.z);
    let last = eye_of(layer.space, c.frame);
    let shown = given.x != NO_ROW && a.visible && b.visible && c.visible;
    return patch_of(layer, 0u, eye_of(layer.space, a.frame), eye_of(layer.space, b.frame), last, last, true, shown);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    let rows = min(corner_rows(layer, row, part), vec3u(page.rows - 1u));
    let last = color_of(layer, rows.z);
    return Paint(mat4x4f(color_of(layer, rows.x), color_of(layer, rows.y), last, last));
}

fn shade(paint: Paint, sample: Sample) -> vec4f {
    let color = saturate(paint.colors * sample.weights);
    return vec4f(headlight(color.rgb, sqrt(sample.facing)), color.a);
}
