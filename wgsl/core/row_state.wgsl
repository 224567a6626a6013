// Whether a row is filtered out, selected, or shown at this time. The including file gives `states` and `per_frame`.

#include "blocks"

// An aggregate has fractions of its source rows; any other row has 0 or 1.
struct RowState {
    passing: f32,
    selected: f32,
    dimmed: bool, // other rows are selected, and it is no neighbour of theirs
}

fn state_in(word: u32, row: u32, has_selection: bool) -> RowState {
    let bits = (word >> (row & 15u)) & 0x10001u;
    return RowState(f32(bits != 1u), f32(bits == 0x10000u), has_selection & (bits != 0x10001u));
}

// `place` is the kind of state, its address, and the address of the word that says whether anything is selected.
fn read_state(place: vec3u, row: u32) -> RowState {
    if place.x == STATE_BITS {
        return state_in(states[place.y + (row >> 4u)], row, states[place.z] != 0u);
    }
    if place.x == STATE_SHARES {
        let first = place.y + 3u * row;
        let total = states[first];
        let counts = vec2u(states[first + 1u], states[first + 2u]);
        let shares = select(vec2f(counts) / f32(max(total, 1u)), vec2f(1.0), counts == vec2u(total));
        return RowState(shares.x, select(shares.y, 0.0, total == 0u), states[place.z] != 0u);
    }
    return RowState(1.0, 0.0, false);
}

fn is_current(during: vec2f) -> bool {
    return during.x <= per_frame().clock && per_frame().clock < during.y + per_frame().trail;
}

// How far a row has moved towards the next in time. One whose time is past stays at its own position.
fn keyframe_share(during: vec2f) -> f32 {
    let share = (per_frame().clock - during.x) / max(during.y - during.x, 1e-20);
    return select(0.0, share, share > 0.0 && share < 1.0);
}
