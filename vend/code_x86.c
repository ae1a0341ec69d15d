/* The vector twins of code.c's search. Each lane takes its gap from two neighbouring words, the lanes are
 * summed by shifting and adding, and the first sum that reaches the distance decides. */
#include "vend/code.h"

#ifdef __x86_64__
#include <immintrin.h>

/* `reached` is not 0. */
static sm_block_place decide(uint32_t reached, uint32_t equal) {
    return reached & -reached & equal ? BLOCK_HOLDS : BLOCK_SKIPS;
}

__attribute__((target("avx2,bmi2"))) sm_block_place sm_search_gaps_avx2(const uint8_t *code, uint32_t start,
                                                                        uint32_t count, uint32_t gap_bits,
                                                                        uint32_t distance) {
    __m256i steps =
        _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32((int)gap_bits));
    __m256i mask = _mm256_set1_epi32((int)_bzhi_u32(UINT32_MAX, gap_bits));
    __m256i wanted = _mm256_set1_epi32((int)distance), carried = _mm256_setzero_si256();
    for (uint32_t done = 0; done < count; done += 8, start += 8 * gap_bits) {
        const uint8_t *words = code + (size_t)(start / 32) * 4;
        __m256i bits = _mm256_add_epi32(steps, _mm256_set1_epi32((int)(start % 32)));
        __m256i word = _mm256_srli_epi32(bits, 5), shift = _mm256_and_si256(bits, _mm256_set1_epi32(31));
        __m256i low = _mm256_permutevar8x32_epi32(_mm256_loadu_si256((const void *)words), word);
        __m256i high = _mm256_permutevar8x32_epi32(_mm256_loadu_si256((const void *)(words + 4)), word);
        high = _mm256_sllv_epi32(high, _mm256_sub_epi32(_mm256_set1_epi32(32), shift));
        __m256i sums = _mm256_and_si256(_mm256_or_si256(_mm256_srlv_epi32(low, shift), high), mask);
        sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
        sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
        __m256i halves = _mm256_shuffle_epi32(sums, 0xff);
        sums = _mm256_add_epi32(_mm256_add_epi32(sums, carried),
                                _mm256_permute2x128_si256(halves, halves, 0x08));
        __m256i reaches = _mm256_cmpeq_epi32(_mm256_max_epu32(sums, wanted), sums);
        uint32_t reached =
            _bzhi_u32((uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(reaches)), count - done);
        uint32_t equal = (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(sums, wanted)));
        if (reached) return decide(reached, equal);
        carried = _mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7));
    }
    return BLOCK_ENDS_EARLIER;
}

__attribute__((target("avx512f,bmi2"))) sm_block_place sm_search_gaps_avx512(const uint8_t *code,
                                                                             uint32_t start, uint32_t count,
                                                                             uint32_t gap_bits,
                                                                             uint32_t distance) {
    __m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m512i steps = _mm512_mullo_epi32(lanes, _mm512_set1_epi32((int)gap_bits));
    __m512i mask = _mm512_set1_epi32((int)_bzhi_u32(UINT32_MAX, gap_bits));
    __m512i wanted = _mm512_set1_epi32((int)distance), zero = _mm512_setzero_si512(), carried = zero;
    for (uint32_t done = 0; done < count; done += 16, start += 16 * gap_bits) {
        const uint8_t *words = code + (size_t)(start / 32) * 4;
        __m512i bits = _mm512_add_epi32(steps, _mm512_set1_epi32((int)(start % 32)));
        __m512i word = _mm512_srli_epi32(bits, 5), shift = _mm512_and_si512(bits, _mm512_set1_epi32(31));
        __m512i low = _mm512_permutexvar_epi32(word, _mm512_loadu_si512(words));
        __m512i high = _mm512_permutexvar_epi32(word, _mm512_loadu_si512(words + 4));
        high = _mm512_sllv_epi32(high, _mm512_sub_epi32(_mm512_set1_epi32(32), shift));
        __m512i sums = _mm512_and_si512(_mm512_or_si512(_mm512_srlv_epi32(low, shift), high), mask);
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 15));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 14));
        sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 12));
        sums = _mm512_add_epi32(_mm512_add_epi32(sums, carried), _mm512_alignr_epi32(sums, zero, 8));
        uint32_t reached = _bzhi_u32(_mm512_cmpge_epu32_mask(sums, wanted), count - done);
        if (reached) return decide(reached, _mm512_cmpeq_epi32_mask(sums, wanted));
        carried = _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sums);
    }
    return BLOCK_ENDS_EARLIER;
}
#endif
