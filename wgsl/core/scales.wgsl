// Scales, which turn a row's stored values into positions, colours, sizes and opacities.
//
// `kinds` is always a channel's override, such as X_SCALES, so each pipeline has only the scales that its batch uses.
// A channel animates in two ways: towards the next row in time, and in a transition from an earlier mapping.

#include "mark_inputs"
#include "core/row_state.wgsl"

// A copy, which each entry point makes first: software drivers would read a uniform again in every iteration of a loop.
var<private> page: Page;

override ONE_LAYER: bool = false;
override IN_TRANSITION: bool = false;
override TIMED: bool = false;

fn layer_at(index: u32) -> Layer {
    // An index that all threads share lets the layer live in scalar registers. It is not a plain 0, or Mesa 22's
    // software Vulkan would compile the layer's values into the shader, again for every frame.
    return layers[select(index, page.layers - 1u, ONE_LAYER)];
}

// Missing values are NaN, and are recognised by their bits because compilers may assume that floats never are.
fn is_missing(bits: u32) -> bool {
    return (bits & 0x7fffffffu) > 0x7f800000u;
}

fn has_scale(channel: Channel, kinds: u32, kind: u32) -> bool {
    return kinds == (1u << kind) || ((kinds & (1u << kind)) != 0u && channel.scale == kind);
}

fn is_given(channel: Channel, kinds: u32) -> bool {
    return !has_scale(channel, kinds, SCALE_ABSENT);
}

// The result of a scale: either a share of the way along its range, or the bits of a finished output.
struct Scaled {
    continuous: bool,
    share: f32,
    output: u32,
}

fn apply_scale(channel: Channel, kinds: u32, row: u32) -> Scaled {
    let fallback = Scaled(false, 0.0, channel.fallback);
    if has_scale(channel, kinds, SCALE_CONSTANT) || !is_given(channel, kinds) {
        return fallback;
    }
    let bits = columns[channel.column * page.rows + row];
    let missing = is_missing(bits);
    var value = bitcast<f32>(select(bits, 0u, missing));
    if has_scale(channel, kinds, SCALE_LOOKUP) {
        return Scaled(false, 0.0, select(lookup[channel.table + u32(value)], channel.fallback, missing));
    }
    if has_scale(channel, kinds, SCALE_BINS) {
        var bin = 0u;
        for (var threshold = 0u; threshold + 1u < channel.entries; threshold++) {
            bin += u32(value >= bitcast<f32>(lookup[channel.table + channel.entries + threshold]));
        }
        return Scaled(false, 0.0, select(lookup[channel.table + bin], channel.fallback, missing));
    }
    var valid = !missing;
    if !has_scale(channel, kinds, SCALE_LINEAR) {
        value = value * channel.before.x + channel.before.y;
        if has_scale(channel, kinds, SCALE_LOG) {
            valid = valid && value > 0.0;
            value = log2(max(value, 1e-37));
        } else if has_scale(channel, kinds, SCALE_SYMLOG) {
            value = sign(value) * log2(1.0 + abs(value));
        } else {
            value = sign(value) * pow(max(abs(value), 1e-37), channel.exponent);
        }
    }
    let share = clamp(value * channel.after.x + channel.after.y, channel.limits.x, channel.limits.y);
    return Scaled(valid, share, channel.fallback);
}

// The scaled value's bits, since it may be missing.
fn scaled_number(channel: Channel, kinds: u32, row: u32) -> u32 {
    let scaled = apply_scale(channel, kinds, row);
    let number = channel.range.x + (channel.range.y - channel.range.x) * scaled.share;
    return select(scaled.output, bitcast<u32>(number), scaled.continuous);
}

fn scaled_color(channel: Channel, kinds: u32, row: u32) -> vec4f {
    let scaled = apply_scale(channel, kinds, row);
    if !scaled.continuous {
        return unpack4x8unorm(scaled.output);
    }
    let from_pivot = scaled.share - channel.pivot;
    let share = saturate(0.5 + 0.5 * from_pivot / select(1.0 - channel.pivot, channel.pivot, from_pivot < 0.0));
    let last = channel.entries - 1u;
    let place = share * f32(last);
    let below = unpack4x8unorm(lookup[channel.table + u32(place)]);
    let above = unpack4x8unorm(lookup[channel.table + min(u32(place) + 1u, last)]);
    return mix(below, above, fract(place));
}

// `timing` is the first of the time columns, plus one.
fn time_column(timing: u32, index: u32, row: u32) -> u32 {
    return columns[(timing - 1u + index) * page.rows + row];
}

fn time_span(timing: u32, row: u32) -> vec2f {
    let bits = vec2u(time_column(timing, 0u, row), time_column(timing, 1u, row));
    return select(bitcast<vec2f>(bits), vec2f(3.0), is_missing(bits.x));
}

// The row that a mark is moving towards, and how far it has come.
struct Keyframe {
    row: u32,
    share: f32,
}

fn next_keyframe(channel: Channel, row: u32) -> Keyframe {
    let timing = channel.animation >> 16u;
    let next = time_column(timing, 2u, row);
    if is_missing(next) {
        return Keyframe(row, 0.0);
    }
    return Keyframe(u32(bitcast<f32>(next)), keyframe_share(time_span(timing, row)));
}

// How far a row has come in the transition, eased in and out.
fn progress_of(start: Channel, row: u32) -> f32 {
    var share = per_frame().progress;
    if start.animation != 0u {
        let behind = per_frame().stagger * bitcast<f32>(scaled_number(earlier[start.animation], ANY_SCALE, row));
        share = select((share - behind) / (1.0 - per_frame().stagger), share / (1.0 - per_frame().stagger + behind), per_frame().by_speed != 0u);
    }
    return smoothstep(0.0, 1.0, share);
}

// Interpolates two numbers' bits. If one is missing, the result switches half way.
fn between(start: u32, end: u32, share: f32) -> u32 {
    let jumps = is_missing(start) || is_missing(end) || share <= 0.0 || share >= 1.0;
    return select(bitcast<u32>(mix(bitcast<f32>(start), bitcast<f32>(end), share)), select(end, start, share < 0.5), jumps);
}

fn encode_number(channel: Channel, kinds: u32, row: u32) -> u32 {
    var bits = scaled_number(channel, kinds, row);
    if TIMED && channel.animation > 0xffffu {
        let next = next_keyframe(channel, row);
        bits = between(bits, scaled_number(channel, kinds, next.row), next.share);
    }
    if IN_TRANSITION && (channel.animation & 0xffffu) != 0u {
        let start = earlier[channel.animation & 0xffffu];
        bits = between(scaled_number(start, ANY_SCALE, row), bits, progress_of(start, row));
    }
    return bits;
}

fn encode_color(channel: Channel, kinds: u32, row: u32) -> vec4f {
    var color = scaled_color(channel, kinds, row);
    if TIMED && channel.animation > 0xffffu {
        let next = next_keyframe(channel, row);
        color = mix(color, scaled_color(channel, kinds, next.row), next.share);
    }
    if IN_TRANSITION && (channel.animation & 0xffffu) != 0u {
        let start = earlier[channel.animation & 0xffffu];
        color = mix(scaled_color(start, ANY_SCALE, row), color, progress_of(start, row));
    }
    return color;
}

// The channel's number, or `otherwise` if it is absent or the row has no value.
fn number_or(channel: Channel, kinds: u32, row: u32, otherwise: f32) -> f32 {
    if !is_given(channel, kinds) {
        return otherwise;
    }
    let bits = encode_number(channel, kinds, row);
    return select(bitcast<f32>(bits), otherwise, is_missing(bits));
}

// Pruning puts this for `number_or` of an absent channel. A bare constant would be folded, and a NaN from that refused.
fn absent_number(otherwise: f32) -> f32 {
    return otherwise;
}

fn encoded_size(layer: Layer, row: u32) -> f32 {
    return max(bitcast<f32>(encode_number(layer.size, SIZE_SCALES, row)), 0.0);
}

fn encoded_color(layer: Layer, row: u32) -> vec4f {
    let color = encode_color(layer.color, COLOR_SCALES, row);
    return vec4f(color.rgb, color.a * saturate(bitcast<f32>(encode_number(layer.opacity, OPACITY_SCALES, row))));
}
