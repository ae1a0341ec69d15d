#include "join/kernels/kernels.h"

#include "star/sorted.h"

static size_t merge(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb, sm_vertex *out) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < na && j < nb;) {
        sm_vertex x = a[i], y = b[j];
        out[count] = x;
        count += x == y;
        i += x <= y;
        j += y <= x;
    }
    return count;
}

static size_t count_merged(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < na && j < nb;) {
        sm_vertex x = a[i], y = b[j];
        count += x == y;
        i += x <= y;
        j += y <= x;
    }
    return count;
}

static size_t gallop(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb, sm_vertex *out) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < na && (j += sm_gallop_below(b + j, nb - j, a[i])) < nb; i++) {
        bool found = b[j] == a[i];
        out[count] = a[i];
        count += found;
        j += found;
    }
    return count;
}

static size_t probe(const uint32_t *marks, const sm_vertex *b, size_t nb, sm_vertex *out) {
    size_t count = 0;
    for (size_t i = 0; i < nb; i++) {
        sm_vertex vertex = b[i];
        out[count] = vertex;
        count += marks[vertex / 32] >> vertex % 32 & 1;
    }
    return count;
}

static size_t count_marked(const uint32_t *marks, const sm_vertex *b, size_t nb) {
    size_t count = 0;
    for (size_t i = 0; i < nb; i++) count += marks[b[i] / 32] >> b[i] % 32 & 1;
    return count;
}

#define VECTOR_BYTES 8
#include "join/kernels/bits.inc"

static bool has_repeats(const sm_vertex *ids, size_t count) {
    for (size_t i = 1; i < count; i++)
        if (ids[i - 1] == ids[i]) return true;
    return false;
}

const sm_kernels sm_kernels_scalar = {16,           true,        merge, count_merged, gallop,    probe,
                                      count_marked, has_repeats, pull,  count_bits,   and_words, rank};

const sm_kernels *sm_kernels_for(sm_simd simd) {
#ifdef __x86_64__
    if (simd != SIMD_SCALAR) return simd == SIMD_AVX2 ? &sm_kernels_avx2 : &sm_kernels_avx512;
#endif
    (void)simd;
    return &sm_kernels_scalar;
}
