// A set of a page's marks, which one pass appends to and another draws. The including file binds it as `list`.

struct List {
    // The arguments of an indirect dispatch over it.
    one_by_one: vec2u,
    groups: atomic<u32>,
    count: atomic<u32>,
    // A bit for each of the page's marks, set if it is listed, and then the marks.
    words: array<atomic<u32>>,
}

fn first_entry() -> u32 {
    return (page.rows * PARTS * page.layers + 31u) / 32u;
}

// Sets a mark's bit. Returns true to one thread only, which must then store the mark.
fn claim(mark: u32) -> bool {
    let bit = 1u << (mark & 31u);
    return (atomicLoad(&list.words[mark >> 5u]) & bit) == 0u && (atomicOr(&list.words[mark >> 5u], bit) & bit) == 0u;
}

// Reserves some places and returns the first. They are taken together, as every thread contends for the count.
fn reserve(places: u32) -> u32 {
    let first = atomicAdd(&list.count, places);
    let groups = (min(first + places, arrayLength(&list.words) - first_entry()) + SPLATS_PER_GROUP - 1u) / SPLATS_PER_GROUP;
    if groups * SPLATS_PER_GROUP >= first + SPLATS_PER_GROUP {
        atomicMax(&list.groups, groups);
    }
    return first;
}

// A mark that finds no room is not listed after all, and so is left to the slices.
fn put_at(place: u32, mark: u32) {
    if first_entry() + place < arrayLength(&list.words) {
        atomicStore(&list.words[first_entry() + place], mark);
    } else {
        atomicMin(&list.count, arrayLength(&list.words) - first_entry());
        atomicAnd(&list.words[mark >> 5u], ~(1u << (mark & 31u)));
    }
}
