// The layout of the Hi-Z depth pyramid (Greene, Kass and Miller, 1993). Level 0 has the farthest entry of each tile of
// the visibility buffer. Each later level has it for overlapping windows of 2×2 cells, so that one read covers a mark
// wherever it lies. Cells start as tiles, and double in size from level to level.

fn cells_in(level: u32) -> vec2u {
    return (vec2u(camera.size) - 1u) / (PYRAMID_TILE << (max(level, 1u) - 1u)) + 1u;
}

// Levels lie in one array, as rows of one length. A level has half the rows of the last, and one to spare.
fn first_row(tiles: vec2u, level: u32) -> u32 {
    return select(3u * tiles.y - ((4u * tiles.y) >> level) + level, 0u, level == 0u);
}

// After the levels come windows of just two tiles, side by side and then one above the other.
fn first_row_of_pairs(tiles: vec2u, is_upright: bool) -> u32 {
    return select(3u, 4u, is_upright) * tiles.y + PYRAMID_LEVELS + 1u;
}

fn cell_at(tiles: vec2u, first: u32, cell: vec2u) -> u32 {
    return (first + cell.y) * tiles.x + cell.x;
}

// Compares two entries of the visibility buffer, by depth and then by id.
fn is_behind(one: vec2u, other: vec2u) -> bool {
    return (one.y < other.y) | ((one.y == other.y) & (one.x < other.x));
}
