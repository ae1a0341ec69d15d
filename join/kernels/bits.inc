/* The bit-matrix kernels, on vectors of VECTOR_BYTES. */

typedef uint64_t vector __attribute__((vector_size(VECTOR_BYTES), may_alias));
enum { VECTORS = sizeof(sm_lanes) / VECTOR_BYTES, PREFETCH_DISTANCE = SM_CACHE_LINE / sizeof(uint32_t) };

static void pull(const sm_pull_rows *shared) {
    const sm_pull_rows p = *shared;
    for (size_t i = 0; i < p.rows; i++) {
        vector *to = (vector *)&p.to[p.targets[i]], sum[VECTORS];
        for (int v = 0; v < VECTORS; v++) sum[v] = to[v];
        for (uint32_t j = p.starts[i], end = p.ends[i]; j < end; j++) {
            /* The entry ahead may belong to no column, which a prefetch forgives and pointers do not. */
            uintptr_t ahead =
                (uintptr_t)p.from + (p.entries[j + PREFETCH_DISTANCE] - p.base) * sizeof(sm_lanes);
            __builtin_prefetch((const void *)ahead); /* NOLINT(performance-no-int-to-ptr) */
            const vector *from = (const vector *)&p.from[p.entries[j] - p.base];
            for (int v = 0; v < VECTORS; v++) sum[v] |= from[v];
        }
        for (int v = 0; v < VECTORS; v++) to[v] = sum[v];
    }
}

static uint64_t count_bits(const uint64_t *words, size_t count) {
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) bits += (uint64_t)__builtin_popcountll(words[i]);
    return bits;
}

static bool and_words(const uint64_t *a, const uint64_t *b, size_t count, uint64_t *out) {
    uint64_t any = 0;
    for (size_t i = 0; i < count; i++) any |= out[i] = a[i] & b[i];
    return any != 0;
}

static void rank(const uint64_t *bits, const uint32_t *word_ranks, sm_vertex origin, const sm_vertex *ids,
                 size_t count, uint32_t *out) {
    for (size_t i = 0; i < count; i++) {
        uint32_t at = ids[i] - origin;
        out[i] = word_ranks[at / 64] +
                 (uint32_t)__builtin_popcountll(bits[at / 64] & (((uint64_t)1 << at % 64) - 1));
    }
}
