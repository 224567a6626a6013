// Where things are in the horizon. Level 0 has the farthest of what shows in each tile of the visibility buffer.
// Each later level has it for windows of two cells by two, whose cells start as tiles and double from level to level.

const TILE = 4u;

fn cells_in(level: u32) -> vec2u {
    return (vec2u(camera.size) - 1u) / (TILE << (max(level, 1u) - 1u)) + 1u;
}

// Levels lie in one array, as rows of one length. A level has half the rows of the last, and one to spare.
fn cell_at(level: u32, cell: vec2u) -> u32 {
    let tiles = (vec2u(camera.size) + TILE - 1u) / TILE;
    let above = select(3u * tiles.y - ((4u * tiles.y) >> level) + level, 0u, level == 0u);
    return (above + cell.y) * tiles.x + cell.x;
}

// Of two entries of the visibility buffer.
fn is_behind(one: vec2u, other: vec2u) -> bool {
    return (one.y < other.y) | ((one.y == other.y) & (one.x < other.x));
}
