// Points: flat dots and squares, spheres as lit impostors with true depth, and other solids by sphere tracing.

#include "core/marks.wgsl"
#include "core/solids.wgsl"
#include "raster/bounded.wgsl"

override GLYPH: u32 = 0u;
override SPINS: bool = false;

// The smallest disc that always holds a pixel's centre, so that no row vanishes in the distance.
const MIN_RADIUS = 0.7072;

// A mark on the screen. The hardware pipeline passes it from the vertex stage to the fragment stage.
struct Splat {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(flat) id: u32,
    @location(1) @interpolate(flat) bounds: vec4f,
    @location(2) @interpolate(flat) centre: vec2f,
    @location(3) @interpolate(flat) per_pixel: vec2f, // 1 / radius
    @location(4) @interpolate(flat) slant: vec2f, // away from the middle of the view, sin(angle) long
    @location(5) @interpolate(flat) body: vec3f, // distance, radius in metres, cos(angle)
    // For a traced solid, in its own space: one radius across and down the screen, and one along the ray.
    @location(6) @interpolate(flat) across: vec3f,
    @location(7) @interpolate(flat) down: vec3f,
    @location(8) @interpolate(flat) ray: vec3f,
    @location(9) @interpolate(flat) glyph: u32,
}

struct Sample {
    covered: bool,
    distance: f32,
    point: vec3f, // on the glyph, from -1 to 1
    ray: vec3f,
}

struct Paint {
    color: vec4f,
    glyph: u32,
    texture: f32,
}

fn has_extents() -> bool {
    return (WIDTH_SCALES | HEIGHT_SCALES | DEPTH_SCALES) != NO_SCALES;
}

fn is_turned() -> bool {
    return (DIRECTION_X_SCALES | DIRECTION_Y_SCALES | DIRECTION_Z_SCALES | ROTATION_X_SCALES | ROTATION_Y_SCALES | ROTATION_Z_SCALES) != NO_SCALES;
}

fn is_traced() -> bool {
    return GLYPH > GLYPH_SPHERE || SHAPE_SCALES != NO_SCALES || has_extents() || is_turned() || SPINS;
}

fn glyph_of(layer: Layer, row: u32) -> u32 {
    return u32(number_or(layer.shape, SHAPE_SCALES, row, f32(GLYPH)));
}

fn mark_of(layer: Layer, row: u32) -> Mark {
    return point_mark(layer, row);
}

// Axes whose `second` is as given, and whose first is level with respect to `hint`.
fn axes_round(second: vec3f, hint: vec3f) -> mat3x3f {
    let first = normalize(cross(second, hint) + vec3f(1e-6, 0.0, 0.0));
    return mat3x3f(first, second, cross(first, second));
}

// The glyph's axes in the eye's space: fixed in the frame if the data turns it, and otherwise facing the viewer.
fn axes_of(layer: Layer, row: u32, glyph: u32, eye: vec3f) -> mat3x3f {
    let spin = turn_about(1u, TAU * f32(SPINS) * fract(camera.time * number_or(layer.motion, MOTION_SCALES, row, 0.0)));
    if !is_turned() {
        let facing = axes_round(to_viewer(eye), -normalize(camera.view[1].xyz));
        return mat3x3f(facing[0], -facing[2], facing[1]) * tilt_of(glyph) * spin;
    }
    let direction = vec3f(
        number_or(layer.direction_x, DIRECTION_X_SCALES, row, 0.0),
        number_or(layer.direction_y, DIRECTION_Y_SCALES, row, 0.0),
        number_or(layer.direction_z, DIRECTION_Z_SCALES, row, 0.0),
    );
    let pointing = axes_round(select(normalize(direction), vec3f(0.0, 1.0, 0.0), all(direction == vec3f(0.0))), vec3f(0.0, 0.0, 1.0));
    let turn = turn_about(1u, radians(number_or(layer.rotation_y, ROTATION_Y_SCALES, row, 0.0)))
        * turn_about(0u, radians(number_or(layer.rotation_x, ROTATION_X_SCALES, row, 0.0)))
        * turn_about(2u, radians(number_or(layer.rotation_z, ROTATION_Z_SCALES, row, 0.0)));
    let frame = camera.view * layer.space.model;
    return mat3x3f(normalize(frame[0].xyz), normalize(frame[1].xyz), normalize(frame[2].xyz)) * turn * pointing * spin;
}

fn splat_of(layer: Layer, row: u32, part: u32) -> Splat {
    let state = state_of(layer, row);
    let position = position_in_state(layer, row, state);
    var size = encoded_size(layer, row) * growth_of(state);
    var frame = position.frame;
    if MOTION_SCALES != NO_SCALES && !SPINS {
        let rate = number_or(layer.motion, MOTION_SCALES, row, 0.0);
        let phase = fract(camera.time * rate * vec3f(1.0, 0.83, 0.71) + f32(row % 997u) * 0.618) * TAU;
        frame += sin(phase) * min(rate, 1.0) * 0.006;
    }
    let eye = displaced(layer.space.view, eye_of(layer.space, frame));
    let glyph = glyph_of(layer, row);
    // A pill keeps its height, as a cue to its distance, and shows its size in its width.
    let usual = vec3f(size, select(size, 2.0 * layer.usual_size, glyph == GLYPH_PILL), size);
    let extents = vec3f(
        number_or(layer.width, WIDTH_SCALES, row, usual.x),
        number_or(layer.height, HEIGHT_SCALES, row, usual.y),
        number_or(layer.depth, DEPTH_SCALES, row, usual.z),
    );
    if is_traced() {
        size = max(0.85 * length(extents), max(extents.x, max(extents.y, extents.z)) * 1.05);
    }
    let growth = tool_growth(layer, eye);
    let wanted = half_in_pixels(layer, size * growth, eye);
    let is_square = GLYPH == GLYPH_QUAD && !is_traced();
    let radius = max(wanted, vec2f(select(MIN_RADIUS, 0.5, is_square)));
    let metres = wanted.x * clip_w(eye) / camera.focal.x;
    let has_depth = GLYPH == GLYPH_SPHERE || is_traced();

    var splat: Splat;
    splat.centre = to_pixel(eye) + camera.jitter;
    splat.per_pixel = 1.0 / radius;
    splat.body = vec3f(-eye.z * (1.0 - depth_bias_of(layer, state)), metres, 1.0);
    var reach = radius;
    var clearance = select(0.0, metres, has_depth);
    // Off the middle of the view, a round thing that faces the eye projects to an ellipse.
    if !is_square && (is_traced() || !IN_PIXELS) {
        let is_slanted = (camera.perspective > 0.5) & (has_depth | (camera.in_headset > 0.5));
        // Close beside the eye, it is larger and much farther out than its middle, or it would reach over the picture.
        // A traced solid doesn't fill its ball, and so keeps its place for longer.
        clearance = select(clearance, metres, is_slanted);
        let closeness = select(0.0, wanted.x * wanted.x / (camera.focal.x * camera.focal.x), is_slanted);
        let shrinkage = clamp((1.0 - closeness) * select(1.0, 1.1, is_traced()), 1e-4, 1.0);
        let swell = inverseSqrt(shrinkage);
        splat.centre += (to_pixel(eye) - camera.centre) * (swell * swell - 1.0);
        splat.per_pixel *= shrinkage * swell;
        let direction = select(vec3f(0.0, 0.0, -1.0), normalize(vec3f(eye.xy * swell, eye.z)), is_slanted);
        splat.slant = vec2f(direction.x, -direction.y) * sign(camera.focal);
        splat.body.z = max(-direction.z, 0.05);
        let tangent = splat.slant / splat.body.z;
        reach *= swell * sqrt(1.0 + tangent * tangent);
    }
    if is_traced() {
        let to_glyph = transpose(axes_of(layer, row, glyph, eye));
        let stretch = max(size, 1e-12) / max(extents, vec3f(size * 0.02 + 1e-12));
        splat.across = to_glyph[0] * stretch;
        splat.down = -to_glyph[1] * stretch * sign(camera.focal.y);
        splat.ray = to_glyph * -to_viewer(eye) * stretch;
        splat.glyph = glyph;
    }
    let shown = position.visible && growth > 0.0 && -eye.z - clearance > camera.near && -eye.z < camera.far;
    splat.bounds = select(NO_BOUNDS, vec4f(splat.centre - reach, splat.centre + reach), shown);
    return splat;
}

fn footprint_of(splat: Splat) -> Footprint {
    return Footprint(splat.bounds, splat.body.x - select(0.0, 1.01 * splat.body.y, GLYPH == GLYPH_SPHERE || is_traced()), select(1.0, 30.0, is_traced()));
}

// A solid that is long and thin gets a turned rectangle round its own box.
fn corner_of(splat: Splat, corner: vec2f) -> vec2f {
    if !has_extents() {
        return corner_of_bounds(splat, corner);
    }
    // The box's three half sides, in pixels.
    let scale = 1.05 / (dot(splat.across, cross(splat.down, splat.ray)) * splat.per_pixel);
    let sides = transpose(mat2x3f(cross(splat.down, splat.ray) * scale.x, cross(splat.ray, splat.across) * scale.y));
    let longer = select(sides[0], sides[1], length(sides[1]) > length(sides[0]));
    let along = normalize(select(longer, sides[2], length(sides[2]) > length(longer)));
    let across = vec2f(-along.y, along.x);
    let half = vec2f(dot(abs(along * sides), vec3f(1.0)), dot(abs(across * sides), vec3f(1.0))) + 1.0;
    let upright = corner_of_bounds(splat, vec2f(1.0)) - corner_of_bounds(splat, vec2f(0.0));
    let turned = splat.centre + mat2x2f(along, across) * (half * (2.0 * corner - 1.0));
    return select(corner_of_bounds(splat, corner), turned, 4.0 * half.x * half.y < upright.x * upright.y);
}

fn sample_splat(splat: Splat, pixel: vec2f) -> Sample {
    var offset = (pixel - splat.centre) * splat.per_pixel;
    let ahead = vec3f(0.0, 0.0, 1.0);
    if is_traced() {
        let hit = march(splat.glyph, splat.across * offset.x + splat.down * offset.y, splat.ray);
        let is_nearest_pixel = all(abs(pixel - splat.centre) <= vec2f(0.5)) && splat.per_pixel.x > 0.3;
        let distance = splat.body.x + splat.body.y * clamp(hit.along, -1.0, 1.0) * splat.body.z;
        return Sample(hit.covered || is_nearest_pixel, distance, hit.point, splat.ray);
    }
    if GLYPH == GLYPH_QUAD {
        return Sample(all(offset >= vec2f(-1.0)) && all(offset < vec2f(1.0)), splat.body.x, vec3f(offset, 1.0), ahead);
    }
    if !IN_PIXELS {
        offset -= splat.slant * dot(offset, splat.slant) / (1.0 + splat.body.z);
    }
    let height_squared = 1.0 - dot(offset, offset);
    if GLYPH == GLYPH_DOT {
        return Sample(height_squared >= 0.0, splat.body.x, vec3f(offset, 1.0), ahead);
    }
    let height = sqrt(max(height_squared, 0.0));
    let towards_eye = height * splat.body.z + dot(offset, splat.slant);
    return Sample(height_squared >= 0.0, splat.body.x - splat.body.y * towards_eye, vec3f(offset, height), ahead);
}

fn paint_of(layer: Layer, row: u32, part: u32) -> Paint {
    return Paint(color_of(layer, row), glyph_of(layer, row), number_or(layer.texture, TEXTURE_SCALES, row, 0.0));
}

fn shade(paint: Paint, sample: Sample) -> vec4f {
    var color = paint.color.rgb;
    if TEXTURE_SCALES != NO_SCALES {
        let place = select(sample.point.xy * vec2f(1.0, -sign(camera.focal.y)), sample.point.xy + sample.point.z * vec2f(1.0, -0.3), is_traced());
        color = patterned(color, paint.texture, place * 1.5);
    }
    if is_traced() {
        color = headlight(color, facing_of(paint.glyph, sample.point, sample.ray));
    } else if GLYPH == GLYPH_SPHERE {
        color = headlight(color, sample.point.z);
    }
    return vec4f(color, paint.color.a);
}
