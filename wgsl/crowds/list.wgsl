// A list of some of a page's marks. The including file binds it as `list`.

const LISTED_PER_GROUP = 512u;

struct List {
    // The arguments of an indirect dispatch over it.
    one: u32,
    another: u32,
    groups: atomic<u32>,
    count: atomic<u32>,
    // A bit for each of the page's marks, set if it is listed, and then the marks.
    words: array<atomic<u32>>,
}

fn first_entry() -> u32 {
    return (page.rows * PARTS * page.layers + 31u) / 32u;
}

// True for one caller only, who must then find the mark a place.
fn claim(mark: u32) -> bool {
    let bit = 1u << (mark & 31u);
    return (atomicLoad(&list.words[mark >> 5u]) & bit) == 0u && (atomicOr(&list.words[mark >> 5u], bit) & bit) == 0u;
}

// The first of some places, which are taken together as every thread contends for them.
fn reserve(places: u32) -> u32 {
    let first = atomicAdd(&list.count, places);
    let groups = (min(first + places, arrayLength(&list.words) - first_entry()) + LISTED_PER_GROUP - 1u) / LISTED_PER_GROUP;
    if groups * LISTED_PER_GROUP >= first + LISTED_PER_GROUP {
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
