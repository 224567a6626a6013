// Points: flat dots and squares, and spheres as lit impostors with true depth.
//
// A geometry gives the passes in ../raster a Splat, and the functions mark_of, splat_of, sample_splat and shade.

#include "camera.wgsl"
#include "light.wgsl"
#include "scales.wgsl"

override GLYPH: u32 = 0u;
const QUAD = 1u;
const SPHERE = 2u;

// The smallest disc that always holds a pixel's centre, so that no row vanishes in the distance.
const LEAST_RADIUS = 0.7072;

// A mark on the screen. The hardware pipeline passes it from the vertex stage to the fragment stage.
struct Splat {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) id: u32,
    @location(1) @interpolate(flat) bounds: vec4f, // left, top, right, bottom; empty if hidden
    @location(2) @interpolate(flat) centre: vec2f,
    @location(3) @interpolate(flat) per_pixel: vec2f, // 1 / radius
    @location(4) @interpolate(flat) slant: vec2f, // away from the middle of the view, sin(angle) long
    @location(5) @interpolate(flat) body: vec3f, // distance, radius in metres, cos(angle)
}

struct Sample {
    covered: bool,
    distance: f32,
    facing: f32,
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    let position = position_of(layer, row);
    return Mark(position.frame, size_of(layer, row), color_of(layer, row), u32(position.placed), u32(position.visible));
}

fn splat_of(layer: Layer, row: u32) -> Splat {
    let position = position_of(layer, row);
    let eye = to_eye((layer.model * vec4f(position.frame, 1.0)).xyz);
    let in_pixels = layer.in_pixels != 0u;
    let pixels_per_metre = abs(camera.focal) / shrink(eye);
    let half = 0.5 * size_of(layer, row);
    let wanted = select(half * layer.magnify * camera.magnify * pixels_per_metre, vec2f(half * camera.pixel_ratio), in_pixels);
    let radius = max(wanted, vec2f(select(LEAST_RADIUS, 0.5, GLYPH == QUAD)));
    let metres = wanted.y / pixels_per_metre.y;

    var splat: Splat;
    splat.centre = to_pixel(eye) + camera.jitter;
    splat.per_pixel = 1.0 / radius;
    splat.body = vec3f(-eye.z, metres, 1.0);
    var reach = radius;
    // Off the middle of the view, a round thing that faces the eye projects to an ellipse.
    if GLYPH != QUAD && camera.perspective > 0.5 && !in_pixels && (GLYPH == SPHERE || camera.wide > 0.5) {
        let direction = normalize(eye);
        splat.slant = vec2f(direction.x, -direction.y) * sign(camera.focal);
        splat.body.z = max(-direction.z, 0.05);
        let tangent = splat.slant / splat.body.z;
        reach *= sqrt(1.0 + tangent * tangent);
    }
    let shown = position.visible && -eye.z - select(0.0, metres, GLYPH == SPHERE) > camera.near && -eye.z < camera.far;
    splat.bounds = select(vec4f(0.0, 0.0, -1.0, -1.0), vec4f(splat.centre - reach, splat.centre + reach), shown);
    return splat;
}

fn sample_splat(splat: Splat, pixel: vec2f) -> Sample {
    var offset = (pixel - splat.centre) * splat.per_pixel;
    if GLYPH == QUAD {
        return Sample(all(offset >= vec2f(-1.0)) && all(offset < vec2f(1.0)), splat.body.x, 1.0);
    }
    offset -= splat.slant * dot(offset, splat.slant) / (1.0 + splat.body.z);
    let height_squared = 1.0 - dot(offset, offset);
    if GLYPH != SPHERE {
        return Sample(height_squared >= 0.0, splat.body.x, 1.0);
    }
    let height = sqrt(max(height_squared, 0.0));
    let towards_eye = height * splat.body.z + dot(offset, splat.slant);
    return Sample(height_squared >= 0.0, splat.body.x - splat.body.y * towards_eye, height);
}

fn shade(color: vec4f, sample: Sample) -> vec4f {
    return vec4f(select(color.rgb, headlight(color.rgb, sample.facing), GLYPH == SPHERE), color.a);
}
