// Eye-dome lighting (Boucheny and Ribes, 2011): a pixel is darkened where its neighbours in the visibility buffer are
// nearer, which outlines whatever is in front and shades hollows. It needs no normals, so it suits clouds of points.
//
// The including file gives `depth_at`.

// The share of its light that a pixel keeps when all its neighbours tower over it.
const EYE_DOME_FLOOR = 0.15;
// The slope at which a neighbour takes half of the light that it can. It is steep, as a cloud's surface is rough.
const EYE_DOME_SLOPE = 2.0;

// How much light the neighbours at an offset and at its three quarter turns take, from 0 to 1.
fn ring_occlusion(pixel: vec2f, offset: vec2f, distance: f32) -> f32 {
    let reach = round(offset * camera.pixel_ratio);
    let x = vec4u(clamp(pixel.x + vec4f(reach.x, -reach.y, -reach.x, reach.y), vec4f(0.0), vec4f(camera.size.x - 1.0)));
    let y = vec4u(clamp(pixel.y + vec4f(reach.y, reach.x, -reach.y, -reach.x) * sign(camera.focal.y), vec4f(0.0), vec4f(camera.size.y - 1.0)));
    let at = y * u32(camera.size.x) + x;
    let depths = vec4f(depth_at(at.x), depth_at(at.y), depth_at(at.z), depth_at(at.w));
    let rise = max(distance - vec4f(to_distance(depths.x), to_distance(depths.y), to_distance(depths.z), to_distance(depths.w)), vec4f(0.0));
    // Slopes, unlike differences in depth, are the same at every magnification.
    let run = length(reach) * mix(1.0, distance, camera.perspective) / camera.focal.x;
    return dot(rise / (rise + EYE_DOME_SLOPE * run + 1e-20), vec4f(0.25));
}

fn eye_dome_lit(color: vec4f, pixel: vec2u) -> vec4f {
    if !EYE_DOME {
        return color;
    }
    let distance = to_distance(depth_at(pixel.y * u32(camera.size.x) + pixel.x));
    let place = vec2f(pixel);
    let occlusion = ring_occlusion(place, vec2f(3.0, 0.0), distance)
        + ring_occlusion(place, vec2f(7.0, 7.0), distance)
        + ring_occlusion(place, vec2f(EYE_DOME_REACH, 8.0), distance);
    let light = 1.0 - occlusion / 3.0;
    return vec4f(color.rgb * mix(EYE_DOME_FLOOR, 1.0, light * light), color.a);
}
