// The solid glyphs, as signed distance functions within -1..1 whose axis is y. A ray finds one by sphere tracing
// (Hart, 1996): it steps forward by the distance to the surface, until that is nearly 0.

fn solid_distance(glyph: u32, p: vec3f) -> f32 {
    let round = length(p.xz);
    let square = max(abs(p.x), abs(p.z));
    var distance = length(p) - 1.0;
    distance = select(distance, max(square, abs(p.y)) - 0.8, glyph == GLYPH_CUBE);
    distance = select(distance, max(length(p.xy) - 1.0, abs(p.z) - 0.02), glyph == GLYPH_DOT);
    distance = select(distance, max(max(abs(p.x), abs(p.y)) - 0.9, abs(p.z) - 0.02), glyph == GLYPH_QUAD);
    distance = select(distance, max((round + 0.45 * (p.y - 1.0)) * 0.91, -1.0 - p.y), glyph == GLYPH_CONE);
    distance = select(distance, max(round - 0.75, abs(p.y) - 0.9), glyph == GLYPH_CYLINDER);
    distance = select(distance, max((square + 0.47 * (p.y - 1.0)) * 0.9, -0.8 - p.y), glyph == GLYPH_PYRAMID);
    distance = select(distance, length(vec2f(round - 0.7, p.y)) - 0.3, glyph == GLYPH_TORUS);
    let shaft = max(round - 0.15, abs(p.y + 0.35) - 0.65);
    distance = select(distance, min(shaft, max((round + 0.55 * (p.y - 1.0)) * 0.87, 0.15 - p.y)), glyph == GLYPH_ARROW);
    return select(distance, length(max(vec2f(round, abs(p.y)) - 0.35, vec2f(0.0))) - 0.65, glyph == GLYPH_PILL);
}

fn turn_about(axis: u32, angle: f32) -> mat3x3f {
    let c = cos(angle);
    let s = sin(angle);
    if axis == 0u {
        return mat3x3f(1.0, 0.0, 0.0, 0.0, c, s, 0.0, -s, c);
    }
    if axis == 1u {
        return mat3x3f(c, 0.0, -s, 0.0, 1.0, 0.0, s, 0.0, c);
    }
    return mat3x3f(c, s, 0.0, -s, c, 0.0, 0.0, 0.0, 1.0);
}

// How a glyph leans towards the viewer, so that its top and two sides show.
fn tilt_of(glyph: u32) -> mat3x3f {
    let degrees = select(select(30.0, 50.0, glyph == GLYPH_TORUS), 0.0, glyph == GLYPH_PILL || glyph <= GLYPH_QUAD);
    return turn_about(0u, radians(degrees)) * turn_about(1u, radians(min(degrees, 30.0)));
}

struct Hit {
    covered: bool,
    point: vec3f,
    along: f32, // in units of `ray`
}

fn march(glyph: u32, through: vec3f, ray: vec3f) -> Hit {
    let direction = normalize(ray);
    let closest = -dot(through, direction);
    var along = closest - 1.5;
    var distance = 1.0;
    for (var step = 0; step < 28 && distance > 0.004 && along < closest + 1.5; step++) {
        distance = solid_distance(glyph, through + direction * along);
        along += distance;
    }
    return Hit(distance < 0.02, through + direction * along, along / length(ray));
}

// The cosine between the ray and the surface's normal, which is the distance function's gradient.
fn facing_of(glyph: u32, p: vec3f, ray: vec3f) -> f32 {
    let e = vec2f(0.01, 0.0);
    let rise = vec3f(solid_distance(glyph, p + e.xyy), solid_distance(glyph, p + e.yxy), solid_distance(glyph, p + e.yyx));
    return select(abs(dot(normalize(rise - solid_distance(glyph, p) + 1e-9), normalize(ray))), 1.0, glyph <= GLYPH_QUAD);
}
