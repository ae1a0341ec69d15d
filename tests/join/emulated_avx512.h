/* Lets the AVX-512 kernels run on any processor, through SIMDe. */
#ifndef SM_EMULATED_AVX512_H
#define SM_EMULATED_AVX512_H

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define __mmask16 simde__mmask16 /* NOLINT: the name that the kernels use */

#ifndef _mm512_i32gather_epi32
static inline simde__m512i gather_lanes(simde__m512i indexes, const uint32_t *words) {
    uint32_t lanes[16];
    simde_mm512_storeu_si512(lanes, indexes);
    for (int i = 0; i < 16; i++) lanes[i] = words[lanes[i]];
    return simde_mm512_loadu_si512(lanes);
}
#define _mm512_i32gather_epi32(indexes, words, scale) gather_lanes(indexes, words) /* NOLINT: as above */
#endif

#endif
