// How a box looks from the head: which walls are in the way, and which edges carry the axes.

#include "blocks"

@group(1) @binding(0) var<uniform> head: Head;
@group(1) @binding(1) var<uniform> boxes: array<Box, MAX_BOXES>;

fn box_to_world(box: Box, point: vec3f) -> vec3f {
    return (box.model * vec4f(point, 1.0)).xyz;
}

fn towards_head(world: vec3f) -> vec3f {
    return select(head.back, normalize(head.position - world + head.back * 1e-6), head.perspective > 0.5);
}

// The direction of the head from a point of the box, in the box's own axes.
fn head_from(box: Box, point: vec3f) -> vec3f {
    return (vec4f(towards_head(box_to_world(box, point)), 0.0) * box.model).xyz / box.magnify;
}

// 1 for a wall behind the data, falling to 0 as it turns edge on and comes between the head and the data.
fn wall_visibility(box: Box, point: vec3f, inward: vec3f) -> f32 {
    let facing = dot(head_from(box, point * abs(inward)), inward);
    return select(smoothstep(0.0, 0.06, facing), 1.0, all(inward == vec3f(0.0)));
}

// A plane that faces the reader.
struct Facing {
    origin: vec3f,
    right: vec3f,
    up: vec3f,
    back: vec3f,
}

fn facing_at(world: vec3f) -> Facing {
    let back = select(head.back, towards_head(world), head.upright > 0.5);
    // Straight above or below the head, the floor gives no direction, so the head's own takes over.
    let level = mix(vec3f(0.0, 1.0, 0.0), head.up, smoothstep(0.9, 0.99, abs(back.y)));
    let right = normalize(cross(select(head.up, level, head.upright > 0.5), back));
    return Facing(world, right, cross(back, right), back);
}

// How much larger things at a point look than things in the plane.
fn nearness(plane: Facing, world: vec3f) -> f32 {
    let to_plane = dot(head.position - plane.origin, plane.back);
    return mix(1.0, to_plane / max(dot(head.position - world, plane.back), 1e-4), head.perspective);
}

// Where the head sees a point on the plane.
fn seen_on(plane: Facing, world: vec3f) -> vec2f {
    let eye = head.position - plane.origin;
    let offset = mix(eye, world - plane.origin, nearness(plane, world));
    return vec2f(dot(offset, plane.right), dot(offset, plane.up));
}

// The middle of the edge that carries an axis: the nearest bottom edge for x and z, and the leftmost for y.
fn axis_edge(box: Box, axis: u32) -> vec3f {
    let eye = head_from(box, vec3f(0.0));
    let near = select(vec3f(-1.0), vec3f(1.0), eye >= vec3f(-1e-4));
    if axis == 1u {
        let plane = facing_at(box_to_world(box, vec3f(0.0)));
        var leftmost = vec3f(0.0);
        var least = 1e30;
        for (var corner = 0u; corner < 4u; corner++) {
            let edge = box.half * near * vec3f(1.0 - 2.0 * f32(corner & 1u), 0.0, 1.0 - f32(corner & 2u));
            let across = seen_on(plane, box_to_world(box, edge)).x;
            if across < least - 1e-4 * box.magnify {
                least = across;
                leftmost = edge;
            }
        }
        return leftmost;
    }
    // From below, it is the far edge that lies on the outline.
    let below = head_from(box, vec3f(0.0, -box.half.y, 0.0)).y < -0.02;
    let across = select(vec3f(1.0, 0.0, 0.0), vec3f(0.0, 0.0, 1.0), axis == 0u);
    var side = select(near, -near, below) * across;
    // From between its two edges, an axis runs inside the outline. On the left, its labels would mix with y's.
    let middle = box_to_world(box, vec3f(0.0));
    let aside = abs(dot(eye, across)) * distance(head.position, middle) / box.magnify;
    if head.perspective > 0.5 && box.half.y > 0.0 && aside < dot(box.half, across) {
        side = select(across, -across, seen_on(facing_at(middle), box_to_world(box, box.half * across)).x < 0.0);
    }
    return box.half * (side - vec3f(0.0, 1.0, 0.0));
}

// An axis at one of its points. Directions are in `plane`.
struct AxisPoint {
    plane: Facing,
    along: vec2f,
    outward: vec2f,
    foreshortening: f32, // 1 seen from the side, and 0 end on
}

fn axis_point(box: Box, axis: u32, offset: vec3f) -> AxisPoint {
    let edge = axis_edge(box, axis);
    let plane = facing_at(box_to_world(box, edge + offset));
    let step = 0.01 * box.half[axis];
    let unit = vec3f(vec3u(axis) == vec3u(0u, 1u, 2u));
    let seen = seen_on(plane, box_to_world(box, edge + offset + unit * step)) / (step * box.magnify);
    let along = select(vec2f(1.0, 0.0), normalize(seen), length(seen) > 1e-4);
    let across = vec2f(along.y, -along.x);
    // Away from the middle of the box; a lone axis, which is the middle, is labelled below or to the left.
    let inward = seen_on(plane, box_to_world(box, offset + edge * 0.99)) / (step * box.magnify) + vec2f(0.01, 0.02);
    return AxisPoint(plane, along, select(across, -across, dot(across, inward) > 0.0), length(seen));
}
