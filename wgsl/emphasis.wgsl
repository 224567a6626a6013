// How filters, the selection and the clock change the look of a row's mark.

#include "scales.wgsl"

override STATE: u32 = 0u;
override STATE_BY_ENDS: bool = false;
// Marks are being listed or brushed, not drawn, so they keep their encoded look.
override LISTING: bool = false;

override TRAITS: u32 = 0u;

fn has_trait(bit: u32) -> bool {
    return (TRAITS & bit) != 0u;
}

fn state_of(layer: Layer, row: u32) -> RowState {
    if !STATE_BY_ENDS {
        return read_state(vec3u(STATE, layer.states[0].yz), page.first_row + row);
    }
    let ends = vec2u(columns[(layer.states[0].w - 1u) * page.rows + row], columns[(layer.states[1].w - 1u) * page.rows + row]);
    let near = read_state(layer.states[0].xyz, ends.x);
    let far = read_state(layer.states[1].xyz, ends.y);
    let is_hovered = look().hovered_view == layer.view + 1u && any(ends == vec2u(look().hovered_row));
    let selected = max(max(near.selected, far.selected), f32(is_hovered && !LISTING));
    return RowState(min(near.passing, far.passing), selected, near.dimmed || far.dimmed);
}

fn is_shown_now(layer: Layer, row: u32) -> bool {
    if !TIMED {
        return true;
    }
    let during = time_span(layer.timing, row);
    return is_current(select(during, vec2f(during.x, 2.0), layer.grows != 0u && look().trail == 0.0));
}

fn is_emphasised() -> bool {
    return (STATE != STATE_NONE || STATE_BY_ENDS) && !LISTING;
}

fn is_hidden(layer: Layer, row: u32, state: RowState) -> bool {
    let hides = select(layer.shows == SHOWS_NOTHING, look().hides != 0u, layer.shows == SHOWS_AS_SCENE);
    let is_left_out = (hides & (state.passing == 0.0)) | (has_trait(TRAIT_ONLY_SELECTED) & (state.selected == 0.0));
    return (is_emphasised() && is_left_out) || !(LISTING || is_shown_now(layer, row));
}

// In one plane, selected marks lie over the others, and filtered ones under.
fn lift_of(layer: Layer, state: RowState) -> f32 {
    if !is_emphasised() {
        return layer.depth_bias;
    }
    return layer.depth_bias + 2.5e-5 * (ceil(state.selected) + ceil(state.passing) - 1.0);
}

fn growth_of(state: RowState) -> f32 {
    return select(1.0, mix(1.0, look().selected_size, state.selected), is_emphasised());
}

fn size_of(layer: Layer, row: u32) -> f32 {
    return encoded_size(layer, row) * growth_of(state_of(layer, row));
}

fn filtered_look(color: vec4f) -> vec4f {
    return vec4f(look().grey.rgb, color.a * 0.6);
}

fn passing_look(color: vec4f, state: RowState) -> vec4f {
    let dim = look().dim * f32(state.dimmed);
    return vec4f(mix(color.rgb, look().backdrop, dim), color.a * (1.0 - 0.5 * dim));
}

fn tinted(color: vec4f, tint: vec4f) -> vec4f {
    return vec4f(mix(color.rgb, tint.rgb, tint.a), mix(color.a, 1.0, 0.3));
}

fn selected_look(color: vec4f) -> vec4f {
    return tinted(color, look().selected_color);
}

// The colour of the brush that holds the row, or else the selection's.
fn tint_of(layer: Layer, row: u32) -> vec4f {
    if STATE != STATE_BITS || STATE_BY_ENDS {
        return look().selected_color;
    }
    let at = page.first_row + row;
    let index = (states[layer.states[0].y - 1u - (at >> 3u)] >> (4u * (at & 7u))) & 15u;
    // Where colours have no room, the index means nothing, and none is set.
    let tint = states[layer.states[0].z + index];
    return select(look().selected_color, unpack4x8unorm(tint), index != 0u && tint != 0u);
}

fn color_of(layer: Layer, row: u32) -> vec4f {
    return emphasised(layer, row, encoded_color(layer, row));
}

fn emphasised(layer: Layer, row: u32, color: vec4f) -> vec4f {
    if !is_emphasised() {
        return color;
    }
    let state = state_of(layer, row);
    return filtered_look(color) * (1.0 - state.passing) + passing_look(color, state) * max(state.passing - state.selected, 0.0)
        + tinted(color, tint_of(layer, row)) * min(state.selected, state.passing);
}
