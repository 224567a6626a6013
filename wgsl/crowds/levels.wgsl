// Where things are in the horizon. Level 0 has the farthest of what shows in each tile of the visibility buffer.
// Each later level has it for windows of two cells by two, whose cells start as tiles and double from level to level.

const TILE = 4u;

fn cells_in(level: u32) -> vec2u {
    return (vec2u(camera.size) - 1u) / (TILE << (max(level, 1u) - 1u)) + 1u;
}

// Levels lie in one array, as rows of one length. A level has half the rows of the last, and one to spare.
fn first_row(tiles: vec2u, level: u32) -> u32 {
    return select(3u * tiles.y - ((4u * tiles.y) >> level) + level, 0u, level == 0u);
}

// After the levels come windows of just two tiles, side by side and then one above the other.
fn first_row_of_pairs(tiles: vec2u, is_upright: bool) -> u32 {
    return select(3u, 4u, is_upright) * tiles.y + HORIZON_LEVELS + 1u;
}

fn cell_at(tiles: vec2u, first: u32, cell: vec2u) -> u32 {
    return (first + cell.y) * tiles.x + cell.x;
}

// Of two entries of the visibility buffer.
fn is_behind(one: vec2u, other: vec2u) -> bool {
    return (one.y < other.y) | ((one.y == other.y) & (one.x < other.x));
}
