// Binds the camera, for passes that don't loop over marks. Those that do take a copy: see marks.wgsl.

#include "core/projection.wgsl"

@group(0) @binding(0) var<uniform> camera: Camera;
