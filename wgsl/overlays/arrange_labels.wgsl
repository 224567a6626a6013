// Label placement. `place` sizes each label to be legible and turns it to face the head. `declutter` then hides any
// that overlaps a label of higher priority.

#include "core/camera.wgsl"
#include "core/tool_effects.wgsl"
#include "core/frame_uniforms.wgsl"
#include "core/row_state.wgsl"
#include "overlays/viewpoint.wgsl"

@group(0) @binding(1) var<storage, read> states: array<u32>;

@group(2) @binding(0) var<storage, read> labels: array<Label>;
@group(2) @binding(1) var<storage, read_write> placements: array<Placement>;
@group(2) @binding(2) var<storage, read_write> shown: array<f32>;

// Up close, text stops growing at this many times the least legible size.
const MAX_TEXT_SCALE = 2.6;

// Half the width, along a direction, of a rectangle whose x runs along `right`.
fn reach(half: vec2f, right: vec2f, direction: vec2f) -> f32 {
    return half.x * abs(dot(right, direction)) + half.y * abs(dot(vec2f(-right.y, right.x), direction));
}

// The direction, or its opposite if text along it would be upside down. Upright text reads from the bottom.
fn readable(direction: vec2f) -> vec2f {
    return select(direction, -direction, direction.x + 0.3 * direction.y < 0.0);
}

fn text_scale(label: Label, box: Box, plane: Facing) -> f32 {
    let distance = mix(1.0, max(dot(head.position - plane.origin, plane.back), 0.0), head.perspective);
    let legible = head.legible * distance / (label.em * box.magnify);
    // A legend has no room to grow on a screen, which is fitted round it, but has in a headset.
    let growth = select(label.growth, 1.5, label.place == PLACE_BESIDE && head.upright > 0.5);
    return box.magnify * min(clamp(legible, 1.0, growth), legible * MAX_TEXT_SCALE);
}

fn placed(label: Label, box: Box, plane: Facing, offset: vec2f, right: vec2f, scale: f32, alpha: f32) -> Placement {
    let in_front = head.perspective < 0.5 || dot(head.position - plane.origin, plane.back) > 1e-3;
    return Placement(
        plane.origin + plane.right * offset.x + plane.up * offset.y,
        select(0.0, alpha, in_front && box.magnify > 0.0),
        (plane.right * right.x + plane.up * right.y) * scale,
        box.magnify / scale,
        (plane.up * right.x - plane.right * right.y) * scale,
        label.half,
    );
}

fn place_on_axis(label: Label, box: Box) -> Placement {
    // Decided at the middle of the axis, so that all its labels agree.
    let middle = axis_point(box, label.axis, vec3f(0.0));
    let tick_em = label.widest.y * 2.0;
    var tick = label;
    tick.em = tick_em;
    let axis_length = 2.0 * box.half[label.axis] * box.magnify * middle.foreshortening;
    let room = label.spacing * axis_length / text_scale(tick, box, middle.plane);
    let footprint = 2.0 * label.widest + vec2f(0.6, 0.15) * tick_em;
    var needed = min(footprint.x / max(abs(middle.along.x), 1e-4), footprint.y / max(abs(middle.along.y), 1e-4));
    let turned = label.may_turn != 0u && needed > room && needed > 1.5 * footprint.y;
    needed = select(needed, footprint.y, turned);
    let stride = u32(clamp(ceil(needed / max(room, 1e-9)), 1.0, 1e4));

    let point = axis_point(box, label.axis, label.anchor);
    let scale = text_scale(tick, box, point.plane);
    let tick_right = select(vec2f(1.0, 0.0), readable(point.outward), turned);
    var alpha = smoothstep(0.08, 0.16, middle.foreshortening);
    if label.place == PLACE_TICK {
        alpha *= f32(label.rank % stride == 0u);
        // By the nearest side or corner, which keeps labels of different lengths next to their ticks.
        let pull = select(clamp(point.outward * vec2f(2.5, 1.5), vec2f(-1.0), vec2f(1.0)) * label.half, point.outward * label.half.x, turned);
        return placed(label, box, point.plane, (point.outward * label.gap + pull) * scale, tick_right, scale, alpha);
    }
    tick.growth = TICK_LABEL_GROWTH; // a title may have less room to grow than its ticks
    let out = (label.gap + 2.0 * reach(label.widest, tick_right, point.outward)) * text_scale(tick, box, point.plane) / scale + label.half.y;
    // A title much longer than its axis looks would run into the others.
    alpha *= smoothstep(0.3, 0.4, axis_length / min(2.0 * label.half.x * scale, 2.0 * box.half[label.axis] * box.magnify));
    return placed(label, box, point.plane, point.outward * out * scale, readable(point.along), scale, alpha);
}

fn place_by_outline(label: Label, box: Box) -> Placement {
    let plane = facing_at(box_to_world(box, vec3f(0.0)));
    var outline = vec2f(0.0);
    for (var corner = 0u; corner < 8u; corner++) {
        let signs = vec3f((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0;
        outline = max(outline, seen_on(plane, box_to_world(box, box.half * signs)));
    }
    // From inside or close by, the outline runs off to infinity.
    outline = min(outline, vec2f(1.25 * length(box.half) * box.magnify));
    let scale = text_scale(label, box, plane);
    let offset = outline + (label.half + label.gap) * scale;
    // A legend taller than its view hangs down, clear of the title.
    let beside = vec2f(offset.x, min(0.0, outline.y - label.half.y * scale));
    return placed(label, box, plane, select(vec2f(0.0, offset.y), beside, label.place == PLACE_BESIDE), vec2f(1.0, 0.0), scale, 1.0);
}

// A text mark fades with its row.
fn row_alpha(label: Label) -> f32 {
    let state = read_state(label.state.xyz, label.state.w);
    let passing = select(1.0, 1.0 - per_frame().dim, state.dimmed && state.selected == 0.0);
    let alpha = select(passing, select(0.2, 0.0, per_frame().hides != 0u), state.passing == 0.0);
    return select(0.0, alpha, label.is_timed == 0u || is_current(label.during));
}

// A node's name has a gap: it stands above its mark, or ahead of it if it has a direction, and may grow.
fn place_at_point(label: Label, box: Box) -> Placement {
    let at = label.anchor + label.to_next * keyframe_share(label.during);
    let anchor = box_to_world(box, at);
    let is_lensed = label.view != 0u && label.view == per_frame().lens_view;
    let plane = facing_at(select(anchor, in_fisheye(anchor, per_frame().lens.xyz, per_frame().lens.w), is_lensed));
    let is_name = label.gap > 0.0;
    let scale = select(box.magnify, text_scale(label, box, plane), is_name);
    var right = vec2f(1.0, 0.0);
    var offset = vec2f(0.0, label.gap * box.magnify + label.half.y * scale);
    if any(label.widest != vec2f(0.0)) {
        let ahead = box_to_world(box, at + vec3f(label.widest * label.em, 0.0));
        let along = normalize(seen_on(facing_at(anchor), ahead) + vec2f(1e-9, 0.0));
        right = select(along, -along, along.x + 0.02 * along.y < 0.0);
        offset = along * (label.gap * box.magnify + (label.half.x + 0.25 * label.em) * scale);
    }
    return placed(label, box, plane, offset * f32(is_name), right, scale, row_alpha(label));
}

// A card keeps its size to the eye. It stands by its anchor, on the side that `widest` points to.
fn place_card(label: Label, box: Box) -> Placement {
    let plane = facing_at(box_to_world(box, label.anchor));
    let distance = mix(1.0, max(dot(head.position - plane.origin, plane.back), 0.0), head.perspective);
    let scale = head.legible * distance * label.growth / label.em;
    // One that would run out of the picture, which is some 60 lines high, changes sides.
    let ahead = Facing(head.position - head.back * distance, cross(head.up, head.back), head.up, head.back);
    let far_corner = seen_on(ahead, plane.origin) + 2.0 * label.half * scale * label.widest;
    let room = vec2f(42.0, 30.0) * head.legible * distance;
    let side = select(label.widest, -label.widest, vec2(all(label.widest != vec2f(0.0))) & (far_corner * label.widest > room));
    return placed(label, box, plane, side * (label.half + label.gap) * scale, vec2f(1.0, 0.0), scale, 1.0);
}

@compute @workgroup_size(LABELS_PER_GROUP)
fn place(@builtin(global_invocation_id) thread: vec3u) {
    if thread.x >= arrayLength(&labels) {
        return;
    }
    let label = labels[thread.x];
    let box = boxes[label.box];
    var placement: Placement;
    if label.place == PLACE_TICK || label.place == PLACE_AXIS_TITLE {
        placement = place_on_axis(label, box);
    } else if label.place == PLACE_RIM {
        let plane = facing_at(box_to_world(box, label.anchor));
        let outward = normalize(vec2f(1e-6, 0.0) - seen_on(plane, box_to_world(box, vec3f(0.0))));
        let scale = text_scale(label, box, plane);
        let pull = clamp(outward * 2.0, vec2f(-1.0), vec2f(1.0)) * label.half + outward * label.gap;
        placement = placed(label, box, plane, pull * scale * sign(label.gap), vec2f(1.0, 0.0), scale, 1.0);
    } else if label.place == PLACE_POINT {
        placement = place_at_point(label, box);
    } else if label.place == PLACE_CARD {
        placement = place_card(label, box);
    } else if label.place != PLACE_SCREEN {
        placement = place_by_outline(label, box);
    }
    placement.alpha *= f32(is_in_phase(label.phase));
    placements[thread.x] = placement;
}

// Whether two labels overlap, by the separating axis test, with `other` as the head sees it on the plane of `own`.
fn collide(own: Placement, other: Placement) -> bool {
    let own_scale = length(own.right);
    let right = own.right / own_scale;
    let up = own.up / own_scale;
    let plane = Facing(own.centre, right, up, cross(right, up));
    let apart = seen_on(plane, other.centre);
    let other_right = normalize(vec2f(dot(other.right, right), dot(other.right, up)));
    let own_half = own.half * own_scale + 0.8 * min(own.half.x, own.half.y) * own_scale * vec2f(1.0, 0.0);
    let other_half = other.half * length(other.right) * nearness(plane, other.centre);
    var axes = array(vec2f(1.0, 0.0), vec2f(0.0, 1.0), other_right, vec2f(-other_right.y, other_right.x));
    var overlap = head.perspective < 0.5 || dot(head.position - other.centre, plane.back) > 1e-3;
    for (var side = 0; side < 4; side++) {
        let room = reach(own_half, vec2f(1.0, 0.0), axes[side]) + reach(other_half, other_right, axes[side]);
        overlap = overlap && abs(dot(apart, axes[side])) < room;
    }
    return overlap;
}

@compute @workgroup_size(LABELS_PER_GROUP)
fn declutter(@builtin(global_invocation_id) thread: vec3u) {
    if thread.x >= arrayLength(&labels) {
        return;
    }
    let own = placements[thread.x];
    let kind = labels[thread.x].place;
    var alpha = select(own.alpha, 1.0, kind == PLACE_SCREEN);
    let may_hide = kind < PLACE_POINT || (kind == PLACE_POINT && labels[thread.x].gap > 0.0);
    for (var earlier = 0u; earlier < thread.x && alpha > 0.0 && may_hide; earlier++) {
        let other = placements[earlier];
        if other.alpha > 0.0 && collide(own, other) {
            alpha = 0.0;
        }
    }
    shown[thread.x] = alpha;
}
