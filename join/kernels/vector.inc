/* The vector kernels, for any width. The including file defines LANES, the type `lanes` and these functions,
 * in which a mask has a bit per lane:
 *   load(ids, count)             the first `count` lanes, or all; zeros in the others
 *   equal_to(v, vertex)          mask
 *   equal_to_any(v, ids, count)  mask, for a count from 1 to LANES
 *   below(v, vertex)             mask
 *   marked(marks, v)             mask
 *   store_selected(out, v, mask) may write all lanes */

static inline unsigned first_lanes(size_t count) {
    return (1U << SM_MIN(count, (size_t)LANES)) - 1;
}

static inline size_t append(sm_vertex *out, lanes v, unsigned mask) {
    store_selected(out, v, mask);
    return (size_t)__builtin_popcount(mask);
}

static size_t all_pairs(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb, sm_vertex *out) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < na && j < nb; j += LANES) {
        lanes v = load(b + j, nb - j);
        sm_vertex last = b[SM_MIN(j + LANES, nb) - 1];
        unsigned mask = 0;
        for (; i < na; i += LANES) {
            size_t here = SM_MIN((size_t)LANES, na - i);
            mask |= equal_to_any(v, a + i, here);
            if (a[i + here - 1] >= last) break;
        }
        count += append(out + count, v, mask & first_lanes(nb - j));
    }
    return count;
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
