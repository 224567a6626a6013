// Walls, and lines of a fixed width on screen: grids, axes and ticks. A line is a quad, anti-aliased by its coverage.

#include "core/camera.wgsl"
#include "core/frame_uniforms.wgsl"
#include "core/quad.wgsl"
#include "overlays/viewpoint.wgsl"

@group(2) @binding(0) var<storage, read> walls: array<Wall>;
@group(2) @binding(1) var<storage, read> strokes: array<Stroke>;

// Lines that are tested against the marks' depth come a little nearer, to lie over marks in their own plane.
override BIAS: bool = false;

struct LineVertex {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) color: vec4f,
    @location(1) across: vec2f, // pixels from the middle of the line, and its half width
}

fn wall_vertex(wall: Wall, corner: vec2f) -> LineVertex {
    let box = boxes[wall.box];
    let point = wall.centre + wall.across * (2.0 * corner.x - 1.0) + wall.along * (2.0 * corner.y - 1.0);
    var color = unpack4x8unorm(wall.color);
    color.a *= wall_visibility(box, wall.centre, wall.inward) * f32(is_in_phase(wall.phase));
    let clip = select(OFF_SCREEN, to_clip(to_eye(box_to_world(box, point))), color.a > 0.0);
    return LineVertex(clip, color, vec2f(0.0, 1.0));
}

fn stroke_vertex(stroke: Stroke, corner: vec2f) -> LineVertex {
    let box = boxes[stroke.box];
    var color = unpack4x8unorm(stroke.color);
    var start = box_to_world(box, stroke.start);
    var end = box_to_world(box, stroke.end);
    if stroke.kind == STROKE_GRID {
        color.a *= wall_visibility(box, stroke.start, stroke.inward);
    } else if stroke.kind != STROKE_FIXED {
        let point = axis_point(box, stroke.axis, stroke.start);
        let outward = point.plane.right * point.outward.x + point.plane.up * point.outward.y;
        end = point.plane.origin + select(end - start, outward * stroke.length * box.magnify, stroke.kind == STROKE_TICK);
        start = point.plane.origin;
        color.a *= smoothstep(0.03, 0.08, point.foreshortening);
    }
    var a = to_eye(start);
    var b = to_eye(end);
    let near_z = -camera.near * 1.001;
    if box.magnify == 0.0 || color.a <= 0.0 || !is_in_phase(stroke.phase) || min(a.z, b.z) > near_z {
        return LineVertex(OFF_SCREEN, color, vec2f(0.0));
    }
    if max(a.z, b.z) > near_z {
        let crossing = mix(a, b, (near_z - a.z) / (b.z - a.z));
        a = select(a, crossing, a.z > near_z);
        b = select(b, crossing, b.z > near_z);
    }
    let along = normalize(to_pixel(b) - to_pixel(a) + vec2f(1e-6, 0.0));
    let half = 0.5 * stroke.width * camera.pixel_ratio;
    let across = (2.0 * corner.y - 1.0) * (half + 0.75);
    let eye = select(a, b, corner.x > 0.5);
    let clip = pixel_to_clip(to_pixel(eye) + vec2f(-along.y, along.x) * across, to_depth(-eye.z * select(1.0, 0.997, BIAS)));
    return LineVertex(clip, color, vec2f(across, half));
}

// Instance 0 is the walls, and instance 1 the strokes.
@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) part: u32) -> LineVertex {
    if part == 0u {
        return wall_vertex(walls[index / 6u], quad_corner(index));
    }
    return stroke_vertex(strokes[index / 6u], quad_corner(index));
}

@fragment
fn fragment(line: LineVertex) -> @location(0) vec4f {
    let coverage = saturate((line.across.y - abs(line.across.x)) / 1.5 + 0.5) - saturate((-line.across.y - abs(line.across.x)) / 1.5 + 0.5);
    return vec4f(line.color.rgb, 1.0) * line.color.a * coverage;
}
