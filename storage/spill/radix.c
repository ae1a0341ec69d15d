/* A stable radix sort that looks only at the bits in which the keys differ.
 * A range is split by its top digit until it fits the cache. There, a few remaining digits are sorted lowest
 * first; many are split once more, into buckets so small that insertion finishes them. */
#include <string.h>

#include "storage/spill/sort.h"

enum {
    INSERTION_MOST = 32,
    CACHED_MOST = 1 << 14, /* items that fit the second-level cache together with their spares */
    CACHED_DIGIT_BITS = 11,
    UNCACHED_DIGIT_BITS = 10,
    MOST_LOW_DIGITS = 3,
};

typedef struct {
    uint64_t *keys;
    uint32_t *values; /* may be NULL */
} items;

typedef struct {
    unsigned shift;
    uint64_t mask;
} digit;

static items from(items all, size_t first) {
    return (items){all.keys + first, all.values ? all.values + first : NULL};
}

static void copy_items(items source, items target, size_t count) {
    if (source.keys == target.keys) return;
    memcpy(target.keys, source.keys, count * sizeof *source.keys);
    if (source.values) memcpy(target.values, source.values, count * sizeof *source.values);
}

/* `source` may be `target`. */
static void insertion_sort(items source, items target, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t key = source.keys[i];
        uint32_t value = source.values ? source.values[i] : 0;
        size_t at = i;
        for (; at > 0 && target.keys[at - 1] > key; at--) {
            target.keys[at] = target.keys[at - 1];
            if (source.values) target.values[at] = target.values[at - 1];
        }
        target.keys[at] = key;
        if (source.values) target.values[at] = value;
    }
}

static bool is_sorted(const uint64_t *keys, size_t count) {
    for (size_t i = 1; i < count; i++)
        if (keys[i - 1] > keys[i]) return false;
    return true;
}

static uint64_t varying_bits(const uint64_t *keys, size_t count) {
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++) varying |= keys[i] ^ keys[0];
    return varying;
}

static unsigned bit_width(uint64_t number) {
    return 64 - (unsigned)__builtin_clzll(number | 1);
}

/* The hardware cannot follow this many streams, so they are prefetched; past the end that is harmless. */
static inline void scatter(items source, items target, size_t count, digit by, size_t *restrict next,
                           bool prefetch) {
    for (size_t i = 0; i < count; i++) {
        uint64_t key = source.keys[i];
        size_t at = next[key >> by.shift & by.mask]++;
        if (prefetch) __builtin_prefetch((char *)&target.keys[at] + SM_CACHE_LINE, 1);
        target.keys[at] = key;
        if (!source.values) continue;
        if (prefetch) __builtin_prefetch((char *)&target.values[at] + SM_CACHE_LINE, 1);
        target.values[at] = source.values[i];
    }
}

/* Moves the items into buckets by one digit. `ends` receives where each bucket ends. */
static void distribute(items source, items target, size_t count, digit by, size_t *restrict ends) {
    memset(ends, 0, (by.mask + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++) ends[source.keys[i] >> by.shift & by.mask]++;
    for (size_t bucket = 0, start = 0; bucket <= by.mask; bucket++) {
        size_t size = ends[bucket];
        ends[bucket] = start;
        start += size;
    }
    if (count > CACHED_MOST)
        scatter(source, target, count, by, ends, true);
    else
        scatter(source, target, count, by, ends, false);
}

/* Covers the varying bits with digits, lowest first. Returns their number, or 0 if too many are needed. */
static unsigned plan_low_digits(uint64_t varying, unsigned bits, digit digits[MOST_LOW_DIGITS]) {
    unsigned count = 0;
    for (; varying && count < MOST_LOW_DIGITS; count++) {
        unsigned shift = (unsigned)__builtin_ctzll(varying);
        unsigned width = bit_width(varying >> shift & (((uint64_t)1 << bits) - 1));
        digits[count] = (digit){shift, UINT64_MAX >> (64 - width)};
        varying &= ~(digits[count].mask << shift);
    }
    return varying ? 0 : count;
}

static digit top_digit(uint64_t varying, unsigned bits) {
    unsigned width = bit_width(varying);
    return (digit){width > bits ? width - bits : 0, ((uint64_t)1 << bits) - 1};
}

/* Leaves the sorted items in `result`, which is either `data` or `spare`. */
static void sort_range(items data, items spare, items result, size_t count) {
    if (is_sorted(data.keys, count)) {
        copy_items(data, result, count);
        return;
    }
    uint64_t varying = varying_bits(data.keys, count);
    bool cached = count <= CACHED_MOST;
    unsigned bits = cached ? SM_MIN(bit_width(count), CACHED_DIGIT_BITS) : UNCACHED_DIGIT_BITS;
    size_t ends[1 << CACHED_DIGIT_BITS];
    digit digits[MOST_LOW_DIGITS];
    unsigned passes = cached ? plan_low_digits(varying, bits, digits) : 0;
    if (passes) {
        for (unsigned pass = 0; pass < passes; pass++)
            distribute(pass % 2 ? spare : data, pass % 2 ? data : spare, count, digits[pass], ends);
        copy_items(passes % 2 ? spare : data, result, count);
        return;
    }

    digit top = top_digit(varying, bits);
    distribute(data, spare, count, top, ends);
    size_t finished = 0; /* small buckets from here on wait for one insertion sort over all of them */
    for (size_t bucket = 0, start = 0; bucket <= top.mask; start = ends[bucket++]) {
        if (ends[bucket] - start <= INSERTION_MOST) continue;
        insertion_sort(from(spare, finished), from(result, finished), start - finished);
        sort_range(from(spare, start), from(data, start), from(result, start), ends[bucket] - start);
        finished = ends[bucket];
    }
    insertion_sort(from(spare, finished), from(result, finished), count - finished);
}

void sm_radix_sort(uint64_t *keys, uint32_t *values, size_t count, uint64_t *spare_keys,
                   uint32_t *spare_values) {
    items data = {keys, values};
    if (count <= INSERTION_MOST)
        insertion_sort(data, data, count);
    else
        sort_range(data, (items){spare_keys, values ? spare_values : NULL}, data, count);
}
