// The frame uniforms, which are stored in the camera's block. Selection shaders define their own `per_frame`.

#include "core/projection.wgsl"

fn per_frame() -> FrameUniforms {
    return camera.per_frame;
}

fn is_in_phase(phase: u32) -> bool {
    return phase != select(PHASE_EARLIER, PHASE_LATER, per_frame().progress < 0.5);
}
