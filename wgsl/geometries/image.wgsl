// Images: a square that faces the viewer. Thumbnails lie in the lookup table, numbered by the shape channel.

#include "core/marks.wgsl"
#include "raster/bounded.wgsl"

struct Splat {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) id: u32,
    @location(1) @interpolate(flat) bounds: vec4f,
    @location(2) @interpolate(flat) distance: f32,
    @location(3) @interpolate(flat) thumbnail: vec2u, // where it starts, and its side
}

struct Sample {
    covered: bool,
    distance: f32,
    color: vec4f,
}

struct Paint {
    opacity: f32,
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    return point_mark(layer, row);
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let position = position_of(layer, row);
    let eye = displaced(layer.space.view, eye_of(layer.space, position.frame));
    let centre = to_pixel(eye) + camera.jitter;
    let growth = tool_growth(layer, eye);
    let half = max(half_in_pixels(layer, size_of(layer, row) * growth, eye), vec2f(0.5));
    let side = layer.thumbnail_side;
    var splat: Splat;
    splat.bounds = select(NO_BOUNDS, vec4f(centre - half, centre + half), position.visible && growth > 0.0 && -eye.z > camera.near);
    splat.distance = -eye.z * (1.0 - depth_bias_of(layer, state_of(layer, row)));
    splat.thumbnail = vec2u(layer.thumbnails + u32(number_or(layer.shape, SHAPE_SCALES, row, 0.0)) * side * side, side);
    return splat;
}

fn footprint_of(splat: Splat) -> Footprint {
    return Footprint(splat.bounds, splat.distance, 1.0);
}

fn corner_of(splat: Splat, corner: vec2f) -> vec2f {
    return corner_of_bounds(splat, corner);
}

fn sample_splat(splat: Splat, pixel: vec2f) -> Sample {
    var place = (pixel - splat.bounds.xy) / (splat.bounds.zw - splat.bounds.xy);
    let inside = all(place >= vec2f(0.0)) && all(place < vec2f(1.0));
    place.y = select(place.y, 1.0 - place.y, camera.focal.y < 0.0);
    let texel = min(vec2u(saturate(place) * f32(splat.thumbnail.y)), vec2u(splat.thumbnail.y - 1u));
    let color = unpack4x8unorm(lookup[splat.thumbnail.x + texel.y * splat.thumbnail.y + texel.x]);
    return Sample(inside && color.a >= 0.5, splat.distance, color);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    return Paint(color_of(layer, row).a);
}

fn shade(paint: Paint, sample: Sample) -> vec4f {
    return vec4f(sample.color.rgb, paint.opacity);
}
