// The camera, for passes that have no loop over marks. Those that have take a copy: see marks.wgsl.

#include "projection.wgsl"

@group(0) @binding(0) var<uniform> camera: Camera;
