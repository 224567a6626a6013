// Visits, row by row, every pixel in a Splat's `bounds`: left, top, right and bottom, and empty if it is hidden.

const WALK_IS_TIGHT = false;
const NO_BOUNDS = vec4f(0.0, 0.0, -1.0, -1.0);

struct Walk {
    pixels: f32,
    next: vec2f,
    ends: vec2f, // the centres of the first and last columns
}

fn walk_of(splat: Splat) -> Walk {
    let first = max(ceil(splat.bounds.xy - 0.5), vec2f(0.0)) + 0.5;
    let last = min(floor(splat.bounds.zw - 0.5), camera.size - 1.0) + 0.5;
    let extent = max(last - first + 1.0, vec2f(0.0));
    return Walk(extent.x * extent.y, first, vec2f(first.x, last.x));
}

fn next_pixel(walk: ptr<function, Walk>) -> vec2f {
    let pixel = (*walk).next;
    (*walk).next = select(vec2f((*walk).ends.x, pixel.y + 1.0), vec2f(pixel.x + 1.0, pixel.y), pixel.x < (*walk).ends.y);
    return pixel;
}

fn corner_of_bounds(splat: Splat, corner: vec2f) -> vec2f {
    return mix(max(splat.bounds.xy - 0.1, vec2f(0.0)), min(splat.bounds.zw + 0.1, camera.size), corner);
}
