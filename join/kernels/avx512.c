#include "join/kernels/kernels.h"

/* The tests also build this file against an emulation, for machines that lack the instructions. */
#ifndef SM_INTRINSICS
#define SM_INTRINSICS <immintrin.h>
#endif
#include SM_INTRINSICS

#define LANES 16
typedef __m512i lanes;

static inline lanes load(const sm_vertex *ids, size_t count) {
    return _mm512_maskz_mov_epi32((__mmask16)((1U << SM_MIN(count, (size_t)LANES)) - 1),
                                  _mm512_loadu_si512(ids));
}

static inline unsigned equal_to(lanes v, sm_vertex vertex) {
    return _mm512_cmpeq_epi32_mask(v, _mm512_set1_epi32((int)vertex));
}

static inline unsigned equal_lanes(lanes a, lanes b) {
    return _mm512_cmpeq_epi32_mask(a, b);
}

static inline unsigned below(lanes v, sm_vertex vertex) {
    return ~(unsigned)_mm512_cmpge_epu32_mask(v, _mm512_set1_epi32((int)vertex));
}

static inline unsigned marked(const uint32_t *marks, lanes v) {
    lanes words = _mm512_i32gather_epi32(_mm512_srli_epi32(v, 5), marks, sizeof *marks);
    lanes bits = _mm512_sllv_epi32(_mm512_set1_epi32(1), _mm512_and_si512(v, _mm512_set1_epi32(31)));
    return _mm512_test_epi32_mask(words, bits);
}

/* Compressing straight to memory is very slow on some processors. */
static inline void store_selected(sm_vertex *out, lanes v, unsigned mask) {
    _mm512_storeu_si512(out, _mm512_maskz_compress_epi32((__mmask16)mask, v));
}

#include "join/kernels/vector.inc"

#define VECTOR_BYTES 64
#include "join/kernels/bits.inc"

const sm_kernels sm_kernels_avx512 = {64,           false,       all_pairs, count_pairs, gallop,    probe,
                                      count_marked, has_repeats, pull,      count_bits,  and_words, rank};
