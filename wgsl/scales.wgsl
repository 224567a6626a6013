// Columns and scales: a row's stored values → positions, colours, sizes and opacities.

#include "blocks"
#include "channels"

@group(1) @binding(0) var<uniform> page: Page;
@group(1) @binding(1) var<uniform> layers: array<Layer, MAX_LAYERS>;
@group(1) @binding(2) var<storage, read> columns: array<u32>;
@group(1) @binding(3) var<storage, read> lookup: array<u32>;

override ONE_LAYER: bool = false;

fn layer_at(index: u32) -> Layer {
    // A constant index lets the layer live in scalar registers.
    if ONE_LAYER {
        return layers[0];
    }
    return layers[index];
}

// Missing values are NaN, and are told by their bits because compilers may assume that floats never are.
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
        for (var cut = 0u; cut + 1u < channel.entries; cut++) {
            bin += u32(value >= bitcast<f32>(lookup[channel.table + channel.entries + cut]));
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

// As bits, since it may be missing.
fn encode_number(channel: Channel, kinds: u32, row: u32) -> u32 {
    let scaled = apply_scale(channel, kinds, row);
    let number = channel.range.x + (channel.range.y - channel.range.x) * scaled.share;
    return select(scaled.output, bitcast<u32>(number), scaled.continuous);
}

fn encode_color(channel: Channel, kinds: u32, row: u32) -> vec4f {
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

// The channel's number, or `otherwise` if it is absent or the row has no value.
fn number_or(channel: Channel, kinds: u32, row: u32, otherwise: f32) -> f32 {
    if !is_given(channel, kinds) {
        return otherwise;
    }
    let bits = encode_number(channel, kinds, row);
    return select(bitcast<f32>(bits), otherwise, is_missing(bits));
}

fn size_of(layer: Layer, row: u32) -> f32 {
    return max(bitcast<f32>(encode_number(layer.size, SIZE_SCALES, row)), 0.0);
}

fn color_of(layer: Layer, row: u32) -> vec4f {
    let color = encode_color(layer.color, COLOR_SCALES, row);
    return vec4f(color.rgb, color.a * saturate(bitcast<f32>(encode_number(layer.opacity, OPACITY_SCALES, row))));
}
