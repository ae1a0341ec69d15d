/* A code is a set of vertices in a few bytes, which may seem to hold others too. Its bits, lowest first:
 *
 *   header   7: count | 5: gap bits - 1 | 2: hashes - 1 | 1: hashed below | 1: hashed above
 *   block    the first of `count` consecutive members, in id bits; then the gap to each next one
 *   slot     the rest: a Bloom filter of the members outside the block
 *
 * 1. The block is exact between its ends, and beyond each end that is not hashed.
 * 2. An exact code is hashed on neither side. It has no slot, so it may be cut short. All zeros is empty.
 * 3. Without a block, a code that is not exact is hashed on both sides.
 * 4. A code is stored in whole 32-bit words, and SM_SLACK bytes past them can be read. */
#ifndef SM_VEND_CODE_H
#define SM_VEND_CODE_H

#include <string.h>

#include "storage/store/catalog.h"

#define CODE_HEADER_BITS 16
#define CODE_MOST_COUNT 127
#define CODE_MOST_HASHES 4

enum { HASHED_BELOW = 1, HASHED_ABOVE = 2, HASHED_BOTH = 3 };

typedef struct {
    uint32_t count, gap_bits, hashes, hashed;
} sm_code_header;

/* Where a vertex lies with respect to a block; the ends equal the bits of `hashed`. */
typedef enum {
    BLOCK_SKIPS = 0,
    BLOCK_STARTS_LATER = HASHED_BELOW,
    BLOCK_ENDS_EARLIER = HASHED_ABOVE,
    BLOCK_HOLDS = 4
} sm_block_place;

/* Where `distance`, which is not 0, lies among the running sums of `count` gaps that begin at bit `start`. */
typedef sm_block_place (*sm_gap_search)(const uint8_t *code, uint32_t start, uint32_t count,
                                        uint32_t gap_bits, uint32_t distance);
sm_gap_search sm_gap_search_for(sm_simd simd);
sm_block_place sm_search_gaps_avx2(const uint8_t *code, uint32_t start, uint32_t count, uint32_t gap_bits,
                                   uint32_t distance);
sm_block_place sm_search_gaps_avx512(const uint8_t *code, uint32_t start, uint32_t count, uint32_t gap_bits,
                                     uint32_t distance);

/* What the codes of one graph share. */
typedef struct {
    uint32_t vertex_count, bits, id_bits;
    sm_gap_search search;
} sm_code_format;

sm_code_format sm_code_format_of(uint32_t vertex_count, uint32_t code_bytes, sm_simd simd);

static inline uint32_t sm_bit_length(uint32_t number) {
    return 32 - (uint32_t)__builtin_clz(number | 1);
}

static inline uint32_t sm_code_field(const uint8_t *code, uint32_t start, uint32_t bits) {
    uint64_t word;
    memcpy(&word, code + start / 8, sizeof word);
    return (uint32_t)(word >> start % 8 & (((uint64_t)1 << bits) - 1));
}

static inline sm_code_header sm_code_header_of(const uint8_t *code) {
    uint32_t bits = sm_code_field(code, 0, CODE_HEADER_BITS);
    return (sm_code_header){bits & CODE_MOST_COUNT, (bits >> 7 & 31) + 1, (bits >> 12 & 3) + 1, bits >> 14};
}

static inline uint32_t sm_code_header_bits(sm_code_header header) {
    return header.count | (header.gap_bits - 1) << 7 | (header.hashes - 1) << 12 | header.hashed << 14;
}

static inline bool sm_code_is_exact(const uint8_t *code) {
    return !sm_code_header_of(code).hashed;
}

static inline uint32_t sm_block_end(const sm_code_format *format, uint32_t count, uint32_t gap_bits) {
    return CODE_HEADER_BITS + (count ? format->id_bits + (count - 1) * gap_bits : 0);
}

/* With the owner mixed in, two vertices that collide in one code do not collide in the others. */
static inline uint64_t sm_member_hash(sm_vertex owner, sm_vertex member) {
    return sm_scatter((uint64_t)owner << 32 | member);
}

/* The bit that each quarter of a hash selects. */
static inline uint32_t sm_slot_bit(const sm_code_format *format, uint32_t start, uint64_t hash,
                                   uint32_t which) {
    return start + ((uint32_t)(hash >> 16 * which & 0xffff) * (format->bits - start) >> 16);
}

/* Whether it is safe to search a code that is stored in `bytes`. */
bool sm_code_is_sound(const sm_code_format *format, const uint8_t *code, uint32_t bytes);
bool sm_code_may_hold(const sm_code_format *format, const uint8_t *code, sm_vertex owner, sm_vertex vertex);

#endif
