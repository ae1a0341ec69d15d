#include "engine/import/work/order.h"

#define CELL_BITS 13
#define CELLS ((size_t)1 << CELL_BITS)
#define CACHE_SIZED (448 * SM_KIB)
#define MOST_LEAF (4 * SM_MIB)
#define MOST_SPILLED_LEAF (64 * SM_MIB) /* a slow sort is quicker than another trip to the disk */
#define LEAST_SAMPLED (16 * SM_MIB)
#define SAMPLE_STRIDE 16
#define MOST_BUCKETS 1024
#define DIGIT_BITS 11
#define SORT_BYTES (2 * sizeof(uint64_t) + 2 * sizeof(uint32_t)) /* for each record, beside itself */

/* Keys here are without their ignored bits. */
typedef struct {
    uint64_t low, high;
    uint64_t count, bytes;
    uint64_t first; /* position */
} key_range;

typedef struct {
    uint64_t count, bytes;
} tally;

typedef struct {
    const sm_ordering *ordering;
    sm_crew crew;
    sm_shelf *shelf;
    size_t group;
    key_range whole;
    size_t leaf_most_bytes;
    size_t stride;  /* one block in so many is tallied */
    unsigned shift; /* from a key's offset in the range to its cell */
    tally *tallies; /* by share and cell */
    uint16_t *bucket_of_cell;
    uint64_t *dealt;   /* by share and bucket */
    key_range *ranges; /* by bucket */
    size_t bucket_count, first_leaf;
    sm_shelf *buckets;
} level;

static bool only_keys(sm_layout layout) {
    return layout.word_bytes == 0 && !layout.has_row;
}

static unsigned bit_length(uint64_t value) {
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

static uint64_t footprint(sm_layout layout, uint64_t count, uint64_t bytes) {
    return bytes + count * (only_keys(layout) ? sizeof(uint64_t) : SORT_BYTES);
}

/* A range that is sorted in memory. */
typedef struct {
    const sm_ordering *ordering;
    key_range range;
    size_t count, bytes;
    uint64_t *keys, *spare_keys;
    uint32_t *offsets, *spare_offsets;
    uint8_t *records;
} leaf;

static sm_rc begin_leaf(leaf *into, sm_lane *lane, size_t most_count, size_t most_bytes) {
    SM_CHECK(sm_lane_reserve(lane, footprint(into->ordering->layout, most_count, most_bytes)));
    into->count = into->bytes = 0;
    into->keys = (uint64_t *)lane->area.bytes;
    into->spare_keys = into->keys + most_count;
    if (only_keys(into->ordering->layout)) return RC_OK;
    into->offsets = (uint32_t *)(into->spare_keys + most_count);
    into->spare_offsets = into->offsets + most_count;
    into->records = (uint8_t *)(into->spare_offsets + most_count);
    return RC_OK;
}

static sm_rc load_records(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    (void)lane;
    leaf *into = context;
    size_t bytes = (size_t)(end - at), count = into->count, base = into->bytes;
    if (!into->offsets) {
        memcpy(into->keys + count, at, bytes);
        into->count += bytes / sizeof(uint64_t);
        return RC_OK;
    }
    sm_layout layout = into->ordering->layout;
    memcpy(into->records + base, at, bytes);
    for (size_t offset = 0; offset < bytes; offset += sm_record_bytes(layout, at + offset)) {
        into->keys[count] = sm_load64(at + offset);
        into->offsets[count++] = (uint32_t)(base + offset);
    }
    into->count = count;
    into->bytes += bytes;
    return RC_OK;
}

static void sort_by_digit(leaf *items, uint64_t base, unsigned shift, uint64_t mask) {
    uint32_t starts[1 << DIGIT_BITS];
    uint64_t *keys = items->keys, *sorted_keys = items->spare_keys;
    uint32_t *offsets = items->offsets, *sorted_offsets = items->spare_offsets;
    size_t count = items->count;
    memset(starts, 0, (mask + 1) * sizeof *starts);

#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) starts[(keys[i] - base) >> shift & mask]++;
    for (uint32_t digit = 0, start = 0; digit <= mask; digit++) {
        uint32_t size = starts[digit];
        starts[digit] = start;
        start += size;
    }

#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        uint64_t key = keys[i];
        uint32_t to = starts[(key - base) >> shift & mask]++;
        sorted_keys[to] = key;
        if (offsets) sorted_offsets[to] = offsets[i];
    }
    items->keys = sorted_keys;
    items->spare_keys = keys;
    items->offsets = sorted_offsets;
    items->spare_offsets = offsets;
}

/* Only the bits in which the keys of the range can differ are sorted, in digits of equal width. */
static sm_rc sort_and_visit(leaf *items, sm_lane *lane) {
    if (items->count == 0) return RC_OK;
    const sm_ordering *ordering = items->ordering;
    unsigned bits = bit_length(items->range.high - items->range.low);
    for (unsigned done = 0, digits = (bits + DIGIT_BITS - 1) / DIGIT_BITS; digits > 0; digits--) {
        unsigned width = (bits - done) / digits;
        sort_by_digit(items, items->range.low << ordering->ignored_bits, ordering->ignored_bits + done,
                      ((uint64_t)1 << width) - 1);
        done += width;
    }
    sm_ordered_run run = {items->range.first, items->count,   items->keys,
                          items->records,     items->offsets, items->spare_keys};
    items->range.first += items->count;
    return ordering->visit(ordering->context, lane, &run);
}

/* Records of one key are in order already, and pass through a block at a time. */
static sm_rc relay_records(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    size_t bytes = (size_t)(end - at);
    SM_CHECK(
        begin_leaf(context, lane, SM_MIN(bytes, lane->workspace->block_bytes) / sizeof(uint64_t), bytes));
    SM_CHECK(load_records(context, lane, at, end));
    return sort_and_visit(context, lane);
}

static sm_rc order_leaf(sm_lane *lane, sm_shelf *shelf, size_t group, key_range range,
                        const sm_ordering *ordering) {
    leaf items = {.ordering = ordering, .range = range};
    sm_share all = {shelf, group, 0, 1};
    if (range.low == range.high) return sm_share_scan(lane, all, READ_CONSUMING, relay_records, &items);
    SM_CHECK(begin_leaf(&items, lane, range.count, range.bytes));
    SM_CHECK(sm_share_scan(lane, all, READ_CONSUMING, load_records, &items));
    return sort_and_visit(&items, lane);
}

/* What a pass over one share of the records needs. */
typedef struct {
    sm_layout layout;
    uint64_t base;
    unsigned shift;
    tally *tallies;
    const uint16_t *bucket_of_cell;
    sm_pile *piles;
    uint64_t *dealt;
} pass;

static size_t cell_of(const pass *mine, const uint8_t *record) {
    return (sm_load64(record) - mine->base) >> mine->shift;
}

static sm_rc count_records(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    (void)lane;
    const pass mine = *(const pass *)context;
    for (size_t bytes = 0; at < end; at += bytes) {
        bytes = sm_record_bytes(mine.layout, at);
        tally *cell = &mine.tallies[cell_of(&mine, at)];
        cell->count++;
        cell->bytes += bytes;
    }
    return RC_OK;
}

static sm_rc deal_records(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    const pass mine = *(const pass *)context;
    for (size_t bytes = 0; at < end; at += bytes) {
        bytes = sm_record_bytes(mine.layout, at);
        size_t bucket = mine.bucket_of_cell[cell_of(&mine, at)];
        sm_pile *pile = &mine.piles[bucket];
        mine.dealt[bucket]++;
        if (bytes == 8)
            SM_CHECK(sm_pile_put_fixed(lane, pile, at, 8));
        else if (bytes == 12)
            SM_CHECK(sm_pile_put_fixed(lane, pile, at, 12));
        else
            SM_CHECK(sm_pile_put(lane, pile, NULL, 0, at, bytes));
    }
    return RC_OK;
}

/* Counts the share's records, or deals them once there are buckets. */
static sm_rc pass_over_share(void *context, sm_lane *lane, size_t index) {
    const level *current = context;
    unsigned ignored_bits = current->ordering->ignored_bits;
    sm_share share = {current->shelf, current->group, index, current->crew.count};
    pass mine = {current->ordering->layout, current->whole.low << ignored_bits, current->shift + ignored_bits,
                 &current->tallies[index * CELLS], .bucket_of_cell = current->bucket_of_cell};
    if (!current->buckets) return sm_share_sample(lane, share, current->stride, count_records, &mine);
    mine.dealt = &current->dealt[index * MOST_BUCKETS];
    mine.piles = sm_shelf_part(current->buckets, index);
    return sm_share_scan(lane, share, READ_CONSUMING, deal_records, &mine);
}

/* Joins neighbouring cells into at most `most` buckets, of the cache's size if that many are enough. */
static void choose_buckets(level *current, size_t most) {
    sm_layout layout = current->ordering->layout;
    uint64_t remaining = 0;
    for (size_t cell = 0; cell < CELLS; cell++) {
        tally *sum = &current->tallies[cell];
        for (size_t share = 1; share < current->crew.count; share++) {
            sum->count += sum[share * CELLS].count;
            sum->bytes += sum[share * CELLS].bytes;
        }
        remaining += footprint(layout, sum->count, sum->bytes);
    }
    uint64_t wanted = SM_MIN(CACHE_SIZED, current->leaf_most_bytes / 2) / current->stride, room = 0;
    key_range *range = NULL;
    for (size_t cell = 0; cell <= (current->whole.high - current->whole.low) >> current->shift; cell++) {
        tally sum = current->tallies[cell];
        if (sum.count == 0 && current->stride == 1) continue;
        uint64_t size = footprint(layout, sum.count, sum.bytes);
        uint64_t low = current->whole.low + (cell << current->shift);
        if (!range || (size > room && current->bucket_count < most)) {
            room = SM_MAX(wanted, remaining / (most - current->bucket_count) * 9 / 8);
            range = &current->ranges[current->bucket_count++];
            *range = (key_range){.low = low};
        }
        range->high = low + SM_MIN(((uint64_t)1 << current->shift) - 1, current->whole.high - low);
        current->bucket_of_cell[cell] = (uint16_t)(current->bucket_count - 1);
        remaining -= size;
        room -= SM_MIN(room, size);
    }
}

static void measure_buckets(level *current) {
    uint64_t position = current->whole.first;
    for (size_t bucket = 0; bucket < current->bucket_count; bucket++) {
        key_range *range = &current->ranges[bucket];
        for (size_t share = 0; share < current->crew.count; share++)
            range->count += current->dealt[share * MOST_BUCKETS + bucket];
        range->bytes = sm_shelf_group_bytes(current->buckets, bucket);
        range->first = position;
        position += range->count;
    }
    if (current->buckets->file)
        current->leaf_most_bytes = SM_MIN(MOST_SPILLED_LEAF, current->shelf->workspace->area_bytes * 7 / 8);
}

static bool is_leaf(const level *current, key_range range) {
    return range.low == range.high ||
           footprint(current->ordering->layout, range.count, range.bytes) <= current->leaf_most_bytes;
}

static sm_rc order_bucket(void *context, sm_lane *lane, size_t index) {
    const level *current = context;
    size_t bucket = current->first_leaf + index;
    return order_leaf(lane, current->buckets, bucket, current->ranges[bucket], current->ordering);
}

static sm_rc order_range(sm_crew crew, sm_shelf *shelf, size_t group, key_range whole, size_t stride,
                         const sm_ordering *ordering);

/* Neighbouring leaves are sorted side by side. A larger bucket gets the whole crew. */
static sm_rc order_buckets(level *current) {
    for (size_t end = 0; end < current->bucket_count; end++) {
        current->first_leaf = end;
        while (end < current->bucket_count && is_leaf(current, current->ranges[end])) end++;
        SM_CHECK(sm_crew_run(current->crew, end - current->first_leaf, order_bucket, current));
        if (end < current->bucket_count)
            SM_CHECK(order_range(current->crew, current->buckets, end, current->ranges[end], 1,
                                 current->ordering));
    }
    return RC_OK;
}

static sm_rc order_range(sm_crew crew, sm_shelf *shelf, size_t group, key_range whole, size_t stride,
                         const sm_ordering *ordering) {
    sm_rc rc = RC_OK;
    sm_workspace *workspace = crew.lanes->workspace;
    sm_arena arena = {.job = workspace->job};
    unsigned bits = bit_length(whole.high - whole.low);
    level current = {
        .ordering = ordering, .crew = crew, .shelf = shelf, .group = group, .whole = whole, .stride = stride};
    current.shift = bits - SM_MIN(bits, CELL_BITS);
    current.leaf_most_bytes = SM_MIN(MOST_LEAF, workspace->area_bytes * 7 / 8);
    if (is_leaf(&current, whole)) return order_leaf(crew.lanes, shelf, group, whole, ordering);

    size_t most = SM_MIN(workspace->fan_out, MOST_BUCKETS);
    SM_TRY(SM_NEW(&arena, current.ranges, most));
    sm_arena_mark before_cells = sm_arena_here(&arena);
    SM_TRY(SM_NEW(&arena, current.tallies, crew.count * CELLS));
    SM_TRY(SM_NEW(&arena, current.bucket_of_cell, CELLS));
    SM_TRY(SM_NEW(&arena, current.dealt, (size_t)crew.count * MOST_BUCKETS));
    SM_TRY(sm_crew_run(crew, crew.count, pass_over_share, &current));
    choose_buckets(&current, most);
    SM_TRY(sm_shelf_create(workspace, crew.count, current.bucket_count, &current.buckets));
    SM_TRY(sm_crew_run(crew, crew.count, pass_over_share, &current));
    SM_TRY(sm_shelf_seal(crew.lanes, current.buckets));
    sm_shelf_discard(shelf, group);
    measure_buckets(&current);
    sm_arena_rewind(&arena, before_cells);
    SM_TRY(order_buckets(&current));
done:
    sm_shelf_release(&current.buckets);
    sm_arena_release(&arena);
    return rc;
}

sm_rc sm_order(sm_crew crew, sm_shelf *shelf, size_t group, const sm_ordering *ordering) {
    uint64_t bytes = sm_shelf_group_bytes(shelf, group);
    key_range whole = {.high = ordering->highest_key >> ordering->ignored_bits,
                       .count = bytes / (sizeof(uint64_t) + ordering->layout.word_bytes), /* at most */
                       .bytes = bytes};
    /* Only exact tallies are sure to split a range, so the later levels take those. */
    return order_range(crew, shelf, group, whole, bytes < LEAST_SAMPLED ? 1 : SAMPLE_STRIDE, ordering);
}
