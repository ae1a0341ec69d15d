/* The vector kernels, for any width. The including file defines LANES, the type `lanes` and these functions:
 * - load(ids, count): the first `count` lanes, or all, with zeros in the others
 * - equal_to(v, vertex), equal_lanes(v, w), below(v, vertex), marked(marks, v): a mask, with a bit per lane
 * - store_selected(out, v, mask), which may write all lanes */

/* All-pairs compares several vectors at a time: one block holds most lists, which saves mispredicted loops.
 */
enum { BLOCK = 32, BLOCK_VECTORS = BLOCK / LANES };
typedef uint32_t ids_vector __attribute__((vector_size(sizeof(lanes)), aligned(4), may_alias));

static inline unsigned first_lanes(size_t count) {
    return (1U << SM_MIN(count, (size_t)LANES)) - 1;
}

static inline size_t append(sm_vertex *out, lanes v, unsigned mask) {
    store_selected(out, v, mask);
    return (size_t)__builtin_popcount(mask);
}

/* Compares the block at `b` with each vertex from `*a` up to `last`, and returns a mask over the block. */
static inline uint32_t match_block(const sm_vertex **a, const sm_vertex *a_end, const sm_vertex *b,
                                   size_t count, sm_vertex last) {
    ids_vector block[BLOCK_VECTORS], equal[BLOCK_VECTORS] = {0};
    for (size_t v = 0; v < BLOCK_VECTORS; v++) block[v] = *(const ids_vector *)(b + SM_MIN(v * LANES, count));
    const sm_vertex *at = *a;
    do
        for (size_t v = 0; v < BLOCK_VECTORS; v++) equal[v] |= (ids_vector)(block[v] == *at);
    while (++at < a_end && *at <= last);
    *a = at;
    uint32_t mask = 0;
    for (size_t v = 0; v < BLOCK_VECTORS; v++) mask |= equal_to((lanes)equal[v], UINT32_MAX) << v * LANES;
    return mask & (uint32_t)(((uint64_t)1 << count) - 1);
}

/* Without `out` it only counts. */
static inline size_t match_blocks(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb,
                                  sm_vertex *out) {
    size_t count = 0;
    const sm_vertex *a_end = a + na;
    for (size_t j = 0; j < nb && a < a_end; j += BLOCK) {
        size_t here = SM_MIN(nb - j, (size_t)BLOCK);
        sm_vertex last = b[j + here - 1];
        if (*a > last) continue;
        uint32_t mask = match_block(&a, a_end, b + j, here, last);
        if (!out) count += (size_t)__builtin_popcount(mask);
        for (; out && mask; mask &= mask - 1) out[count++] = b[j + (size_t)__builtin_ctz(mask)];
    }
    return count;
}

static __attribute__((nonnull(5))) size_t all_pairs(const sm_vertex *a, size_t na, const sm_vertex *b,
                                                    size_t nb, sm_vertex *out) {
    return match_blocks(a, na, b, nb, out);
}

static size_t count_pairs(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb) {
    return match_blocks(a, na, b, nb, NULL);
}

/* Leaps to the one vector of `b` that could hold each vertex. */
static size_t gallop(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb, sm_vertex *out) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < na && j < nb; i++) {
        sm_vertex vertex = a[i];
        size_t step = LANES;
        for (; j + step < nb && b[j + step - 1] < vertex; step *= 4) j += step;
        for (step = SM_MIN(step, nb - j); step > LANES; step -= step / 2)
            j += b[j + step / 2 - 1] < vertex ? step / 2 : 0;
        lanes v = load(b + j, nb - j);
        unsigned valid = first_lanes(nb - j);
        bool found = equal_to(v, vertex) & valid;
        out[count] = vertex;
        count += found;
        j += (size_t)__builtin_popcount(below(v, vertex) & valid) + found;
    }
    return count;
}

static size_t probe(const uint32_t *marks, const sm_vertex *b, size_t nb, sm_vertex *out) {
    size_t count = 0;
    for (size_t j = 0; j < nb; j += LANES) {
        lanes v = load(b + j, nb - j);
        count += append(out + count, v, marked(marks, v) & first_lanes(nb - j));
    }
    return count;
}

static size_t count_marked(const uint32_t *marks, const sm_vertex *b, size_t nb) {
    size_t count = 0;
    for (size_t j = 0; j < nb; j += LANES)
        count += (size_t)__builtin_popcount(marked(marks, load(b + j, nb - j)) & first_lanes(nb - j));
    return count;
}

static bool has_repeats(const sm_vertex *ids, size_t count) {
    unsigned found = 0;
    for (size_t i = 1; i < count; i += LANES)
        found |= equal_lanes(load(ids + i - 1, LANES), load(ids + i, LANES)) & first_lanes(count - i);
    return found;
}
