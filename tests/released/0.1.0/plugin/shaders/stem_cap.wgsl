// Half of a stem's cap. It is found beside the shader that includes it.

fn stem_cap(layer: Layer, row: u32) -> vec3f {
    let across: vec3<bool> = along(0u);
    return select(vec3f(0.0), 0.5 * thickness_of(layer, row, vec3f(0.04)), across);
}
