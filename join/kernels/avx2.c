#include "join/kernels/kernels.h"

#include <immintrin.h>

#define LANES 8
typedef __m256i lanes;

static inline unsigned mask_of(lanes v) {
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(v));
}

static inline lanes load(const sm_vertex *ids, size_t count) {
    static const int32_t wanted[2 * LANES] = {-1, -1, -1, -1, -1, -1, -1, -1};
    return _mm256_and_si256(
        _mm256_loadu_si256((const lanes *)ids),
        _mm256_loadu_si256((const lanes *)(wanted + LANES - SM_MIN(count, (size_t)LANES))));
}

static inline unsigned equal_to(lanes v, sm_vertex vertex) {
    return mask_of(_mm256_cmpeq_epi32(v, _mm256_set1_epi32((int)vertex)));
}

static inline unsigned equal_lanes(lanes a, lanes b) {
    return mask_of(_mm256_cmpeq_epi32(a, b));
}

static inline unsigned below(lanes v, sm_vertex vertex) {
    return ~mask_of(_mm256_cmpeq_epi32(_mm256_max_epu32(v, _mm256_set1_epi32((int)vertex)), v));
}

static inline unsigned marked(const uint32_t *marks, lanes v) {
    lanes words = _mm256_i32gather_epi32((const int *)marks, _mm256_srli_epi32(v, 5), sizeof *marks);
    return mask_of(_mm256_sllv_epi32(words, _mm256_andnot_si256(v, _mm256_set1_epi32(31))));
}

/* For each mask, the numbers of its set lanes, a nibble each. */
#define PLACE(mask, lane)                                                                                    \
    (((mask) >> (lane)&1) * (lane) << 4 * __builtin_popcount((mask) & ((1 << (lane)) - 1)))
#define ORDER(m)                                                                                             \
    (PLACE(m, 1) | PLACE(m, 2) | PLACE(m, 3) | PLACE(m, 4) | PLACE(m, 5) | PLACE(m, 6) | PLACE(m, 7))
#define ORDERS_4(m) ORDER(m), ORDER((m) + 1), ORDER((m) + 2), ORDER((m) + 3)
#define ORDERS_16(m) ORDERS_4(m), ORDERS_4((m) + 4), ORDERS_4((m) + 8), ORDERS_4((m) + 12)
#define ORDERS_64(m) ORDERS_16(m), ORDERS_16((m) + 16), ORDERS_16((m) + 32), ORDERS_16((m) + 48)
static const int32_t orders[256] = {ORDERS_64(0), ORDERS_64(64), ORDERS_64(128), ORDERS_64(192)};

static inline void store_selected(sm_vertex *out, lanes v, unsigned mask) {
    lanes order =
        _mm256_srlv_epi32(_mm256_set1_epi32(orders[mask]), _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
    _mm256_storeu_si256((lanes *)out, _mm256_permutevar8x32_epi32(v, order));
}

#include "join/kernels/vector.inc"

#define VECTOR_BYTES 32
#include "join/kernels/bits.inc"

const sm_kernels sm_kernels_avx2 = {64,           false,       all_pairs, count_pairs, gallop,    probe,
                                    count_marked, has_repeats, pull,      count_bits,  and_words, rank};
