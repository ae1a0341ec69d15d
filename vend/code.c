#include "vend/code.h"

static sm_block_place search_gaps(const uint8_t *code, uint32_t start, uint32_t count, uint32_t gap_bits,
                                  uint32_t distance) {
    uint32_t sum = 0;
    for (uint32_t i = 0; i < count; i++) {
        sum += sm_code_field(code, start + i * gap_bits, gap_bits);
        if (sum >= distance) return sum == distance ? BLOCK_HOLDS : BLOCK_SKIPS;
    }
    return BLOCK_ENDS_EARLIER;
}

sm_gap_search sm_gap_search_for(sm_simd simd) {
#ifdef __x86_64__
    if (simd != SIMD_SCALAR) return simd == SIMD_AVX2 ? sm_search_gaps_avx2 : sm_search_gaps_avx512;
#endif
    (void)simd;
    return search_gaps;
}

sm_code_format sm_code_format_of(uint32_t vertex_count, uint32_t code_bytes, sm_simd simd) {
    return (sm_code_format){vertex_count, code_bytes * 8, sm_bit_length(vertex_count - 1),
                            sm_gap_search_for(simd)};
}

bool sm_code_is_sound(const sm_code_format *format, const uint8_t *code, uint32_t bytes) {
    sm_code_header header = sm_code_header_of(code);
    uint32_t end = sm_block_end(format, header.count, header.gap_bits);
    return header.hashed ? end < format->bits && bytes * 8 == format->bits : end <= bytes * 8;
}

static sm_block_place place_in_block(const sm_code_format *format, const uint8_t *code, sm_code_header header,
                                     sm_vertex vertex) {
    sm_vertex first = sm_code_field(code, CODE_HEADER_BITS, format->id_bits);
    if (!header.count || vertex < first) return BLOCK_STARTS_LATER;
    if (vertex == first) return BLOCK_HOLDS;
    return format->search(code, CODE_HEADER_BITS + format->id_bits, header.count - 1, header.gap_bits,
                          vertex - first);
}

bool sm_code_may_hold(const sm_code_format *format, const uint8_t *code, sm_vertex owner, sm_vertex vertex) {
    sm_code_header header = sm_code_header_of(code);
    sm_block_place place = place_in_block(format, code, header, vertex);
    if (!(place & header.hashed)) return place == BLOCK_HOLDS;
    uint32_t start = sm_block_end(format, header.count, header.gap_bits), hits = 1;
    uint64_t hash = sm_member_hash(owner, vertex);
    for (uint32_t which = 0; which < header.hashes; which++) {
        uint32_t bit = sm_slot_bit(format, start, hash, which);
        hits &= code[bit / 8] >> bit % 8;
    }
    return hits;
}
