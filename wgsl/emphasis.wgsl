// How filters, the selection and the clock change the look of a row's mark.

#include "scales.wgsl"

override STATE: u32 = 0u;
override STATE_BY_ENDS: bool = false;
// Marks are being listed or brushed, not drawn, so they keep their encoded look.
override LISTING: bool = false;

fn state_of(layer: Layer, row: u32) -> RowState {
    if !STATE_BY_ENDS {
        return read_state(vec3u(STATE, layer.states[0].yz), page.first_row + row);
    }
    let near = read_state(layer.states[0].xyz, columns[(layer.states[0].w - 1u) * page.rows + row]);
    let far = read_state(layer.states[1].xyz, columns[(layer.states[1].w - 1u) * page.rows + row]);
    return RowState(min(near.passing, far.passing), max(near.selected, far.selected), near.dimmed || far.dimmed);
}

fn is_shown_now(layer: Layer, row: u32) -> bool {
    if !TIMED {
        return true;
    }
    let during = time_span(layer.timing, row);
    return is_current(select(during, vec2f(during.x, 2.0), layer.grows != 0u && look().trail == 0.0));
}

fn is_emphasised() -> bool {
    return STATE != STATE_NONE && !LISTING;
}

fn is_hidden(layer: Layer, row: u32, state: RowState) -> bool {
    let is_filtered = is_emphasised() && look().hides != 0u && state.passing == 0.0;
    return is_filtered || !(LISTING || is_shown_now(layer, row));
}

// In one plane, selected marks lie over the others, and filtered ones under.
fn lift_of(layer: Layer, state: RowState) -> f32 {
    if !is_emphasised() {
        return layer.lift;
    }
    return layer.lift + 2.5e-5 * (ceil(state.selected) + ceil(state.passing) - 1.0);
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

fn selected_look(color: vec4f) -> vec4f {
    return vec4f(mix(color.rgb, look().selected_color.rgb, look().selected_color.a), mix(color.a, 1.0, 0.3));
}

fn color_of(layer: Layer, row: u32) -> vec4f {
    let color = encoded_color(layer, row);
    if !is_emphasised() {
        return color;
    }
    let state = state_of(layer, row);
    return filtered_look(color) * (1.0 - state.passing) + passing_look(color, state) * max(state.passing - state.selected, 0.0)
        + selected_look(color) * min(state.selected, state.passing);
}
