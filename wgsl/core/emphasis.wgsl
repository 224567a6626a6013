// How filters, the selection and the clock change a mark's colour, size, depth and visibility.

#include "core/stacks.wgsl"

override STATE: u32 = 0u;
override STATE_BY_ENDS: bool = false; // an edge or a link takes its state from the two rows that it joins
// Marks are being read back or hit-tested, not drawn, so they get no emphasis.
override IS_QUERY: bool = false;

override TRAITS: u32 = 0u;

fn has_trait(bit: u32) -> bool {
    return (TRAITS & bit) != 0u;
}

fn state_of(layer: Layer, row: u32) -> RowState {
    if !STATE_BY_ENDS {
        var state = read_state(vec3u(STATE, layer.states[0].yz), page.first_row + row);
        if STACKED {
            state.passing = passing_in_stack(layer, STATE, row);
        }
        return state;
    }
    let ends = vec2u(columns[(layer.states[0].w - 1u) * page.rows + row], columns[(layer.states[1].w - 1u) * page.rows + row]);
    let near = read_state(layer.states[0].xyz, ends.x);
    let far = read_state(layer.states[1].xyz, ends.y);
    let is_hovered = per_frame().hovered_view == layer.view + 1u && any(ends == vec2u(per_frame().hovered_row));
    let selected = max(max(near.selected, far.selected), f32(is_hovered && !IS_QUERY));
    return RowState(min(near.passing, far.passing), selected, near.dimmed || far.dimmed);
}

fn is_shown_now(layer: Layer, row: u32) -> bool {
    if !TIMED {
        return true;
    }
    let during = time_span(layer.timing, row);
    return is_current(select(during, vec2f(during.x, 2.0), layer.grows != 0u && per_frame().trail == 0.0));
}

fn is_emphasised() -> bool {
    return (STATE != STATE_NONE || STATE_BY_ENDS) && !IS_QUERY;
}

fn is_hidden(layer: Layer, row: u32, state: RowState) -> bool {
    var hides = select(layer.shows == SHOWS_NOTHING, per_frame().hides != 0u, layer.shows == SHOWS_AS_SCENE);
    if STACKED && !IS_QUERY && state.passing == 0.0 {
        hides &= !holds_up_stack(layer, STATE, row);
    }
    let is_left_out = (hides & (state.passing == 0.0)) | (has_trait(TRAIT_ONLY_SELECTED) & (state.selected == 0.0));
    return (is_emphasised() && is_left_out) || !(IS_QUERY || is_shown_now(layer, row));
}

// In one plane, selected marks lie over the others, and filtered ones under.
fn depth_bias_of(layer: Layer, state: RowState) -> f32 {
    if !is_emphasised() {
        return layer.depth_bias;
    }
    return layer.depth_bias + 2.5e-5 * (ceil(state.selected) + ceil(state.passing) - 1.0);
}

fn growth_of(state: RowState) -> f32 {
    return select(1.0, mix(1.0, per_frame().selected_size, state.selected), is_emphasised());
}

fn size_of(layer: Layer, row: u32) -> f32 {
    return encoded_size(layer, row) * growth_of(state_of(layer, row));
}

fn as_filtered(color: vec4f) -> vec4f {
    return vec4f(per_frame().grey.rgb, color.a * 0.6);
}

fn as_passing(color: vec4f, state: RowState) -> vec4f {
    let dim = per_frame().dim * f32(state.dimmed);
    return vec4f(mix(color.rgb, per_frame().backdrop, dim), color.a * (1.0 - 0.5 * dim));
}

fn tinted(color: vec4f, tint: vec4f) -> vec4f {
    return vec4f(mix(color.rgb, tint.rgb, tint.a), mix(color.a, 1.0, 0.3));
}

fn as_selected(color: vec4f) -> vec4f {
    return tinted(color, per_frame().selected_color);
}

// The colour of the brush that selected the row, or else the selection's.
fn tint_of(layer: Layer, row: u32) -> vec4f {
    if STATE != STATE_BITS || STATE_BY_ENDS {
        return per_frame().selected_color;
    }
    let at = page.first_row + row;
    let index = (states[layer.states[0].y - 1u - (at >> 3u)] >> (4u * (at & 7u))) & TINTS;
    // Where colours have no room, the index means nothing, and none is set.
    let tint = states[layer.states[0].z + index];
    return select(per_frame().selected_color, unpack4x8unorm(tint), index != 0u && tint != 0u);
}

fn color_of(layer: Layer, row: u32) -> vec4f {
    return emphasised(layer, row, encoded_color(layer, row));
}

fn emphasised(layer: Layer, row: u32, color: vec4f) -> vec4f {
    if !is_emphasised() {
        return color;
    }
    let state = state_of(layer, row);
    return as_filtered(color) * (1.0 - state.passing) + as_passing(color, state) * max(state.passing - state.selected, 0.0)
        + tinted(color, tint_of(layer, row)) * min(state.selected, state.passing);
}
