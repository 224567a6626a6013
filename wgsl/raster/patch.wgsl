// A face with four corners, as two triangles. It is tested in homogeneous coordinates (Olano and Greer, 1997), which
// holds even when a corner is behind the eye.

#include "core/marks.wgsl"
#include "raster/face_walk.wgsl"

struct Splat {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) id: u32,
    @location(1) @interpolate(flat) bounds: vec4f,
    // One component for each corner. x and y are pixels times w.
    @location(2) @interpolate(flat) x: vec4f,
    @location(3) @interpolate(flat) y: vec4f,
    @location(4) @interpolate(flat) w: vec4f,
    @location(5) @interpolate(flat) distance: vec4f,
    @location(6) @interpolate(flat) facing: f32,
}

struct Sample {
    covered: bool,
    distance: f32,
    facing: f32,
    weights: vec4f,
}

// The corners are in the eye's space, in order round the face.
fn patch_of(layer: Layer, row: u32, first: vec3f, second: vec3f, third: vec3f, fourth: vec3f, lit: bool, shown: bool) -> Splat {
    let a = displaced(layer.space.view, first);
    let b = displaced(layer.space.view, second);
    let c = displaced(layer.space.view, third);
    let d = displaced(layer.space.view, fourth);
    var splat: Splat;
    let distance = -vec4f(a.z, b.z, c.z, d.z);
    let centre = camera.centre + camera.jitter;
    splat.w = mix(vec4f(1.0), distance, camera.perspective);
    splat.x = centre.x * splat.w + camera.focal.x * vec4f(a.x, b.x, c.x, d.x);
    splat.y = centre.y * splat.w - camera.focal.y * vec4f(a.y, b.y, c.y, d.y);
    // Of faces in one plane, later rows come slightly nearer.
    splat.distance = distance * (1.0 - depth_bias_of(layer, state_of(layer, row)) - 2e-5 * f32(row) / f32(page.rows));
    let normal = cross(c - a, d - b);
    splat.facing = select(1.0, abs(dot(normal, to_viewer(a + c))) / max(length(normal), 1e-30), lit);
    // A face that reaches behind the eye has no bounds until `corner_of` clips it, but most lie wholly to one side.
    let bounds = vec4f(range_of_four(splat.x / splat.w), range_of_four(splat.y / splat.w)).xzyw;
    let inside = screen_clearances(splat.x, splat.y, splat.w);
    let is_aside = all(inside[0] < vec4f(0.0)) | all(inside[1] < vec4f(0.0)) | all(inside[2] < vec4f(0.0)) | all(inside[3] < vec4f(0.0));
    let is_drawn = shown & !is_aside & any(distance > vec4f(camera.near)) & (plane_growth(layer, 0.5 * (a + c)) > 0.0);
    splat.bounds = select(vec4f(0.0, 0.0, -1.0, -1.0), select(vec4f(0.0, 0.0, camera.size), bounds, face_has_bounds(splat)), is_drawn);
    return splat;
}

fn face_has_bounds(splat: Splat) -> bool {
    return all(splat.w > vec4f(camera.near * camera.perspective));
}

fn footprint_of(splat: Splat) -> Footprint {
    let least = min(splat.distance.xy, splat.distance.zw);
    return Footprint(splat.bounds, min(least.x, least.y) * 0.999999, 1.0);
}

fn is_inside(edges: vec3f) -> bool {
    return (all(edges >= vec3f(0.0)) || all(edges <= vec3f(0.0))) && any(edges != vec3f(0.0));
}

// A sample of the whole face, even of any part that is behind the eye.
fn face_sample(splat: Splat, pixel: vec2f) -> Sample {
    let x = splat.x - pixel.x * splat.w;
    let y = splat.y - pixel.y * splat.w;
    let sides = x * y.yzwx - y * x.yzwx;
    let diagonal = x.z * y.x - y.z * x.x;
    let first = vec3f(sides.y, diagonal, sides.x);
    let second = vec3f(sides.z, sides.w, -diagonal);
    // Shading may round otherwise than rasterising did, and miss both. It gets the first, as the second may be empty.
    let areas = select(vec4f(second.x, 0.0, second.y, second.z), vec4f(first, 0.0), is_inside(first) || !is_inside(second));
    let total = dot(areas, vec4f(1.0));
    let weights = areas / select(total, 1.0, total == 0.0);
    return Sample(is_inside(first) || is_inside(second), dot(weights, splat.distance), splat.facing, weights);
}

fn sample_splat(splat: Splat, pixel: vec2f) -> Sample {
    var sample = face_sample(splat, pixel);
    sample.covered &= sample.distance > camera.near;
    return sample;
}
