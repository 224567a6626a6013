// The look of the frame being drawn. A brush has a moment of its own, and so doesn't include this.

#include "camera.wgsl"

fn look() -> Look {
    return camera.look;
}
