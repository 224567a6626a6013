// The look of the frame being drawn. A brush has a moment of its own, and so doesn't include this.

#include "projection.wgsl"

fn look() -> Look {
    return camera.look;
}

fn is_in_phase(phase: u32) -> bool {
    return phase != select(PHASE_EARLIER, PHASE_LATER, look().progress < 0.5);
}
