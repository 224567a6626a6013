// What filters do to a stack. A filtered segment stays, in grey, while it holds up one that passes.
// immviz/compile/pack/stacks.py writes the columns, whose numbers plus one are in `layer.joins[1]`.

#include "core/scales.wgsl"

override STACKED: bool = false;

const STACK_END = 0xffffffffu;
const MOST_SEGMENTS_SEARCHED = 32u;

fn stack_link(column: u32, row: u32) -> u32 {
    return columns[(column - 1u) * page.rows + row];
}

// The share of a row that passes. A row that only fills a gap in an area passes if a real one beside it does.
fn passing_in_stack(layer: Layer, kind: u32, row: u32) -> f32 {
    let place = vec3u(kind, layer.states[0].yz);
    if layer.joins[1].y == 0u {
        return read_state(place, page.first_row + row).passing;
    }
    return max(read_state(place, stack_link(layer.joins[1].y, row)).passing, read_state(place, stack_link(layer.joins[1].z, row)).passing);
}

// Whether a segment that passes depends on this one for its place. Where that is too far to look, it is assumed.
fn holds_up_stack(layer: Layer, kind: u32, row: u32) -> bool {
    var at = row;
    for (var step = 0u; step < MOST_SEGMENTS_SEARCHED; step++) {
        let next = stack_link(layer.joins[1].w, at);
        at = next - page.first_row;
        if next == STACK_END || at == row {
            return false;
        }
        if at >= page.rows || passing_in_stack(layer, kind, at) > 0.0 {
            break;
        }
    }
    return true;
}
