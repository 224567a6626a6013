// Which pixels to test against a face, so that its cost follows its area however thin and slanted it is.
//
// A thread walks the face's bounding box in a basis of the pixel lattice that runs along the face. Lagrange and Gauss's
// reduction finds that basis. The hardware gets a turned rectangle round the part of the face that is on the screen.

const WALK_IS_TIGHT = true;

// Margins in pixels: for rounding in `sample_splat` on faces up to WALK_MAX_EXTENT, and for clipping and snapping.
const WALK_MARGIN = 0.002;
const WALK_MAX_EXTENT = 4096.0;
const HULL_MARGIN = 0.5;

struct Walk {
    pixels: f32,
    next: vec2f,
    step: vec2f,
    row_step: vec2f, // from a row's last pixel to the next row's first
    across: f32,
    done: f32,
}

// A family of parallel lines through the pixels' centres, which are numbered by the dot product with `normal`.
struct LatticeLines {
    normal: vec2f,
    corners: vec4f, // where the face's lie among them
}

fn lattice_product(one: LatticeLines, other: LatticeLines) -> f32 {
    return dot(one.corners, other.corners) + 4.0 * WALK_MARGIN * WALK_MARGIN * dot(one.normal, other.normal);
}

// Takes as many of `other` from `one` as leave the fewest lines crossing the face.
fn lattice_reduced(one: LatticeLines, other: LatticeLines) -> LatticeLines {
    let times = round(lattice_product(one, other) / lattice_product(other, other));
    return LatticeLines(one.normal - times * other.normal, one.corners - times * other.corners);
}

fn range_of_four(values: vec4f) -> vec2f {
    let low = min(values.xy, values.zw);
    let high = max(values.xy, values.zw);
    return vec2f(min(low.x, low.y), max(high.x, high.y));
}

// The first of the lines that cross a face, and their count.
fn lattice_crossing(normal: vec2f, x: vec4f, y: vec4f) -> vec2f {
    let ends = range_of_four(normal.x * x + normal.y * y);
    let margin = WALK_MARGIN * (abs(normal.x) + abs(normal.y));
    let first = ceil(ends.x - margin);
    return vec2f(first, floor(ends.y + margin) - first + 1.0);
}

fn walk_of(splat: Splat) -> Walk {
    var first = max(ceil(splat.bounds.xy - 0.5), vec2f(0.0)) + 0.5;
    var extent = max(min(floor(splat.bounds.zw - 0.5), camera.size - 1.0) + 1.5 - first, vec2f(0.0));
    var step = vec2f(1.0, 0.0);
    var down = vec2f(0.0, 1.0);
    let is_bounded = face_has_bounds(splat) & all(splat.bounds.zw - splat.bounds.xy < vec2f(WALK_MAX_EXTENT));
    if is_bounded & (extent.x * extent.y > 16.0) {
        let origin = floor(0.5 * (splat.bounds.xy + splat.bounds.zw)) + 0.5;
        let x = splat.x / splat.w - origin.x;
        let y = splat.y / splat.w - origin.y;
        var columns = LatticeLines(vec2f(1.0, 0.0), x - dot(x, vec4f(0.25)));
        var rows = LatticeLines(vec2f(0.0, 1.0), y - dot(y, vec4f(0.25)));
        for (var left = 6; left > 0; left--) {
            let before = columns.normal;
            rows = lattice_reduced(rows, columns);
            columns = lattice_reduced(columns, rows);
            left = select(left, 0, all(columns.normal == before));
        }
        let across = lattice_crossing(columns.normal, x, y);
        let along = lattice_crossing(rows.normal, x, y);
        // The upright box may still be the smaller, as only it is cut off at the screen's edges.
        if across.y * along.y < extent.x * extent.y {
            step = vec2f(rows.normal.y, -rows.normal.x);
            down = vec2f(-columns.normal.y, columns.normal.x);
            first = origin + (across.x * step + along.x * down);
            extent = vec2f(across.y, along.y);
        }
    }
    return Walk(extent.x * extent.y, first, step, down - (extent.x - 1.0) * step, extent.x, 0.0);
}

fn next_pixel(walk: ptr<function, Walk>) -> vec2f {
    let pixel = (*walk).next;
    let moves_on = (*walk).done + 1.0 >= (*walk).across;
    (*walk).done = select((*walk).done + 1.0, 0.0, moves_on);
    (*walk).next += select((*walk).step, (*walk).row_step, moves_on);
    return pixel;
}

// How far inside the screen's left, top, right and bottom each of four points is, times its w. Behind the eye, no
// point is inside them all.
fn screen_clearances(x: vec4f, y: vec4f, w: vec4f) -> mat4x4f {
    return mat4x4f(x, y, camera.size.x * w - x, camera.size.y * w - y);
}

// Four points in pixels, some of which may not exist.
struct HullPoints {
    x: vec4f,
    y: vec4f,
    exist: vec4<bool>,
    are_precise: bool,
}

// For each corner, the first point on the screen on the way to another (Liang and Barsky, 1984).
fn screen_entries(splat: Splat, x: vec4f, y: vec4f, w: vec4f) -> HullPoints {
    let here = screen_clearances(splat.x, splat.y, splat.w);
    let there = screen_clearances(x, y, w);
    var enter = vec4f(0.0);
    var leave = vec4f(1.0);
    for (var side = 0; side < 4; side++) {
        let crossing = here[side] / select(here[side] - there[side], vec4f(1.0), here[side] == there[side]);
        let starts_outside = here[side] < vec4f(0.0);
        let ends_outside = there[side] < vec4f(0.0);
        enter = select(enter, max(enter, select(crossing, vec4f(2.0), ends_outside)), starts_outside);
        leave = select(leave, min(leave, crossing), ends_outside);
    }
    let exist = enter <= leave + 1e-5;
    let entry_w = mix(splat.w, w, enter);
    let is_at_eye = exist & (enter > vec4f(0.0)) & (entry_w <= 4e-3 * max(abs(splat.w), abs(w)));
    let divisor = max(entry_w, vec4f(1e-20));
    return HullPoints(mix(splat.x, x, enter) / divisor, mix(splat.y, y, enter) / divisor, exist, !any(is_at_eye));
}

fn face_covers(splat: Splat, x: f32, y: f32) -> bool {
    let sample = face_sample(splat, vec2f(x, y));
    return sample.covered & (dot(sample.weights, splat.w) > 0.0);
}

fn covered_screen_corners(splat: Splat) -> HullPoints {
    let x = vec4f(0.0, 1.0, 0.0, 1.0) * camera.size.x;
    let y = vec4f(0.0, 0.0, 1.0, 1.0) * camera.size.y;
    let exist = vec4(face_covers(splat, x.x, y.x), face_covers(splat, x.y, y.y), face_covers(splat, x.z, y.z), face_covers(splat, x.w, y.w));
    return HullPoints(x, y, exist, true);
}

// Widens the least and greatest coordinates along an axis, and then across it, to hold more points.
fn hull_widened(hull: vec4f, axis: vec2f, points: HullPoints) -> vec4f {
    let along = axis.x * points.x + axis.y * points.y;
    let across = axis.x * points.y - axis.y * points.x;
    let far = vec4f(1e9);
    let low = vec2f(range_of_four(select(far, along, points.exist)).x, range_of_four(select(far, across, points.exist)).x);
    let high = vec2f(range_of_four(select(-far, along, points.exist)).y, range_of_four(select(-far, across, points.exist)).y);
    return vec4f(min(hull.xy, low), max(hull.zw, high));
}

fn corner_of(splat: Splat, corner: vec2f) -> vec2f {
    let starts = screen_entries(splat, splat.x.yzwx, splat.y.yzwx, splat.w.yzwx);
    let ends = screen_entries(splat, splat.x.wxyz, splat.y.wxyz, splat.w.wxyz);
    // A face that is folded shows a diagonal as its outline.
    let diagonals = screen_entries(splat, splat.x.zwxy, splat.y.zwxy, splat.w.zwxy);
    let is_seen = starts.exist & ends.exist.yzwx;
    let x = select(vec4f(0.0), ends.x.yzwx - starts.x, is_seen);
    let y = select(vec4f(0.0), ends.y.yzwx - starts.y, is_seen);
    var longest = vec2f(0.01, 0.0);
    for (var side = 0; side < 4; side++) {
        let run = vec2f(x[side], y[side]);
        longest = select(longest, run, dot(run, run) > dot(longest, longest));
    }
    let axis = normalize(longest);
    var hull = hull_widened(vec4f(1e9, 1e9, -1e9, -1e9), axis, covered_screen_corners(splat));
    hull = hull_widened(hull_widened(hull_widened(hull, axis, starts), axis, ends), axis, diagonals);
    let place = select(vec2f(-1.0), select(hull.xy - HULL_MARGIN, hull.zw + HULL_MARGIN, corner > vec2f(0.5)), hull.x <= hull.z);
    let turned = place.x * axis + place.y * vec2f(-axis.y, axis.x);
    let upright = mix(max(splat.bounds.xy - 0.1, vec2f(0.0)), min(splat.bounds.zw + 0.1, camera.size), corner);
    // Where a side passes close by the eye, float32 can't say where it enters the screen.
    return select(upright, turned, starts.are_precise & ends.are_precise & diagonals.are_precise);
}
