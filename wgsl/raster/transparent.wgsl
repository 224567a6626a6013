// Weighted blended order-independent transparency (McGuire and Bavoil, 2013). A pixel's opacity is exact, and its
// colour is a mean in which nearer marks count for more. It is followed by sums32.wgsl or sums64.wgsl.

#include "raster/rasterise.wgsl"
#include "raster/blended.wgsl"

struct Payload {
    paint: Paint,
    depth_range: vec2f, // the distance to the view's middle, and the view's radius
}

fn payload_of(layer: Layer, item: u32, chord: u32) -> Payload {
    let middle = to_eye((layer.space.model * vec4f(0.5, 0.5, 0.5, 1.0)).xyz);
    let radius = 0.5 * length((layer.space.model * vec4f(1.0, 1.0, 1.0, 0.0)).xyz) * camera.magnify;
    return Payload(paint_at(layer, item, chord), vec2f(-middle.z, radius));
}

fn write_sample(pixel: u32, id: u32, sample: Sample, payload: Payload) {
    let is_hidden = is_behind_opaque(pixel, sample);
    if !sample.covered | is_hidden | (fill_at(pixel) >= FILL_LIMIT) {
        return;
    }
    let color = shade(payload.paint, sample);
    let nearness = clamp((payload.depth_range.x - sample.distance) / payload.depth_range.y, -1.0, 1.0);
    // The more opaque a mark, the more it hides what is behind, so the more its depth matters.
    let weight = color.a * exp2(4.0 + nearness * (1.5 + 4.0 * color.a)) * SUM_UNIT * 0.25;
    let optical_depth = u32(-log2(max(1.0 - color.a, 1e-3)) * SUM_UNIT + 0.5);
    add_to(pixel, vec4u(vec4f(color.rgb, 1.0) * weight + 0.5), optical_depth);
}
