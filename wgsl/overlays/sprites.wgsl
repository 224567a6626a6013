// The glyphs and swatches of labels. Glyphs are signed distance fields (Green, 2007), and so are sharp at any size.

#include "core/camera.wgsl"
#include "core/lighting.wgsl"
#include "core/quad.wgsl"
#include "core/solids.wgsl"
#include "overlays/viewpoint.wgsl"

@group(2) @binding(0) var<storage, read> sprites: array<Sprite>;
@group(2) @binding(1) var<storage, read> labels: array<Label>;
@group(2) @binding(2) var<storage, read> placements: array<Placement>;
@group(2) @binding(3) var<storage, read> shown: array<f32>;
@group(2) @binding(4) var atlas: texture_2d<f32>;
@group(2) @binding(5) var linear_sampler: sampler;

override HAS_SOLIDS: bool = false;

struct SpriteVertex {
    @builtin(position) clip: vec4f,
    @location(0) color: vec4f,
    @location(1) place: vec2f, // texels for a glyph, and otherwise -1..1
    @location(2) @interpolate(flat) shape: u32,
    @location(3) @interpolate(flat) weight: f32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> SpriteVertex {
    let sprite = sprites[index / 6u];
    let label = labels[sprite.label];
    let placement = placements[sprite.label];
    let on_screen = label.place == PLACE_SCREEN;
    let eye = to_eye(placement.centre);
    let pixels_per_unit = select(camera.focal.x * camera.magnify * length(placement.right) / clip_w(eye), camera.pixel_ratio, on_screen);

    var half = sprite.half;
    if sprite.sizing == SIZING_METRES {
        half *= placement.true_size;
    } else if sprite.sizing == SIZING_PIXELS {
        half *= camera.pixel_ratio / pixels_per_unit;
    }
    let corner = quad_corner(index);
    let is_glyph = sprite.shape == SHAPE_GLYPH;
    // Shapes get a pixel's margin for their soft edge; glyphs have one already.
    let local = (2.0 * corner - 1.0) * select(1.0 + 1.0 / (half * pixels_per_unit), vec2f(1.0), is_glyph);
    let offset = sprite.centre + local * half;

    var out: SpriteVertex;
    if on_screen {
        let inset = (label.half + label.gap) * camera.pixel_ratio;
        let centre = round(mix(inset, camera.size - inset, label.anchor.xy));
        out.clip = pixel_to_clip(centre + offset * vec2f(1.0, -1.0) * camera.pixel_ratio, 1.0);
    } else {
        out.clip = to_clip(to_eye(placement.centre + placement.right * offset.x + placement.up * offset.y));
        // A text mark faces the reader, so it comes forward, or a slanting face would cut through it.
        let forward = min(0.8 * length(label.half) * length(placement.right) * camera.magnify, -0.5 * eye.z);
        out.clip.z = select(out.clip.z, out.clip.w * to_depth(-eye.z - forward), label.view != 0u);
        out.clip.z = select(out.clip.z, out.clip.w * 0.999, label.place == PLACE_CARD); // over the marks
    }
    out.color = mix(unpack4x8unorm(sprite.color), unpack4x8unorm(sprite.top_color), select(corner.y, 0.0, is_glyph));
    out.color.a *= shown[sprite.label];
    out.clip = select(OFF_SCREEN, out.clip, shown[sprite.label] > 0.0);
    out.place = select(local, mix(sprite.texels.xw, sprite.texels.zy, corner), is_glyph);
    out.shape = sprite.shape;
    out.weight = sprite.weight;
    return out;
}

// Texels inside the glyph's outline.
fn glyph_depth(texel: vec2f) -> f32 {
    let stored = textureSampleLevel(atlas, linear_sampler, texel / vec2f(textureDimensions(atlas)), 0.0).r;
    return (stored * 255.0 - 128.0) / 128.0 * f32(GLYPH_SPREAD);
}

@fragment
fn fragment(in: SpriteVertex) -> @location(0) vec4f {
    let dx = dpdx(in.place);
    let dy = dpdy(in.place);
    let per_pixel = max(sqrt(dx * dx + dy * dy), vec2f(1e-6));
    var color = in.color.rgb;
    var coverage: f32;
    if in.shape == SHAPE_GLYPH {
        // Four samples, since in small text a pixel spans several strokes.
        let a = 0.125 * dx + 0.375 * dy;
        let b = 0.375 * dx - 0.125 * dy;
        let depths = vec4f(glyph_depth(in.place + a), glyph_depth(in.place - a), glyph_depth(in.place + b), glyph_depth(in.place - b));
        let softness = min(0.3 * (per_pixel.x + per_pixel.y), 1.5 * f32(GLYPH_SPREAD));
        coverage = dot(saturate((depths + 0.15 + 2.0 * in.weight) / softness + 0.5), vec4f(0.25));
    } else if in.shape == SHAPE_RECT {
        let inside = saturate((1.0 - abs(in.place)) / per_pixel + 0.5) * min(2.0 / per_pixel, vec2f(1.0));
        coverage = inside.x * inside.y;
    } else if HAS_SOLIDS && in.shape == SHAPE_SOLID {
        let glyph = u32(in.weight + 0.5);
        let turn = transpose(tilt_of(glyph)) * 1.25;
        let hit = march(glyph, turn * vec3f(in.place, 0.0), -turn[2]);
        coverage = f32(hit.covered);
        color = headlight(color, facing_of(glyph, hit.point, -turn[2]));
    } else if HAS_SOLIDS && in.shape == SHAPE_PATTERN {
        coverage = f32(all(abs(in.place) <= vec2f(1.0)));
        color = patterned(color, in.weight, in.place * 1.25);
    } else {
        coverage = saturate((1.0 - length(in.place)) / per_pixel.x + 0.5);
        if in.shape == SHAPE_BALL {
            color = headlight(color, sqrt(saturate(1.0 - dot(in.place, in.place))));
        }
    }
    return vec4f(color, 1.0) * in.color.a * coverage;
}
