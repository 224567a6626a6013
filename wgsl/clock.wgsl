// The moment that is shown. A brush has a moment of its own.

fn clock() -> f32 {
    return look.clock;
}
