// Bends frame units into polar and geographic frames. immviz/plan/warp.py does the same for guides.
//
// WGSL lets `sin`, `cos` and so `tan` be wrong by 2^-11, which is 3 km on the Earth, so maps use polynomials.

#include "blocks"

override CURVED: bool = false;
override ON_MAP: bool = false;

const TAU = 6.2831853;

// The sine and cosine of up to a quarter turn either way. However small the angle, the sine keeps all its digits.
fn sine_and_cosine(angle: f32) -> vec2f {
    let square = angle * angle;
    var series = 1.0 - square * (1.0 / vec2f(156.0, 132.0));
    series = 1.0 - square * series * (1.0 / vec2f(110.0, 90.0));
    series = 1.0 - square * series * (1.0 / vec2f(72.0, 56.0));
    series = 1.0 - square * series * (1.0 / vec2f(42.0, 30.0));
    series = 1.0 - square * series * (1.0 / vec2f(20.0, 12.0));
    series = 1.0 - square * series * (1.0 / vec2f(6.0, 2.0));
    return vec2f(angle, 1.0) * series;
}

// The sine and cosine of any number of turns.
fn round_circle(turns: f32) -> vec2f {
    let half = sine_and_cosine(0.5 * TAU * (turns - round(turns)));
    return vec2f(2.0 * half.x * half.y, half.y * half.y - half.x * half.x);
}

// Mercator's y, as the rise from the frame's lower edge and not as the difference of two nearly equal heights:
// half the rise is atanh(sin(half the step in latitude) / cos(the middle latitude)).
fn mercator_height(space: Space, y: f32) -> f32 {
    let half = sine_and_cosine(clamp(0.5 * y * space.latitudes.x, -0.25 * TAU, 0.25 * TAU));
    let middle = space.latitudes.z * half.y - space.latitudes.y * half.x;
    let ratio = clamp(half.x / max(middle, 1e-9), -0.999999, 0.999999);
    // Near 1, `log` only has a bound on its absolute error, so a small ratio takes the series.
    let square = ratio * ratio;
    let series = ratio * (1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square * (1.0 / 7.0 + square / 9.0))));
    return 2.0 * select(0.5 * log((1.0 + ratio) / (1.0 - ratio)), series, abs(ratio) < 0.25) / space.latitudes.w;
}

// The unit vector from a globe's centre to a place in its frame.
fn globe_direction(place: vec2f) -> vec3f {
    let longitude = round_circle(place.x);
    let latitude = round_circle(0.5 * place.y - 0.25);
    return vec3f(-longitude.x * latitude.y, latitude.x, -longitude.y * latitude.y);
}

fn above_globe(direction: vec3f, height: f32) -> vec3f {
    return 0.5 + (0.4 + 0.1 * height) * direction;
}

// The inverse of `warped`, for a globe.
fn globe_frame_units(point: vec3f) -> vec3f {
    let out = point - 0.5;
    let angles = vec2f(atan2(out.x, out.z), 2.0 * atan2(out.y, length(out.xz)));
    return vec3f(0.5 + angles / TAU, (length(out) - 0.4) / 0.1);
}

// From frame units to the unit cube.
fn warped(space: Space, p: vec3f) -> vec3f {
    if !CURVED || space.warp == WARP_NONE {
        return p;
    }
    if ON_MAP && space.warp == WARP_MERCATOR {
        return vec3f(p.x, mercator_height(space, p.y), p.z);
    }
    if ON_MAP && space.warp == WARP_GLOBE {
        return above_globe(globe_direction(p.xy), p.z);
    }
    let around = 0.5 * p.y * round_circle(p.x);
    return select(vec3f(0.5 + around.x, p.z, 0.5 - around.y), vec3f(0.5 + around, p.z), space.warp == WARP_POLAR);
}
