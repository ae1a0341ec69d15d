#include "vend/encode.h"

#include <math.h>

/* A block stops growing once it lets this many times more pass than the best choice so far. */
#define HOPELESS 1.1F

typedef struct {
    const sm_encoder *encoder;
    sm_vertex owner;
    const sm_vertex *members;
    uint32_t count;
} member_set;

/* The members from `first` up to `end`. */
typedef struct {
    uint32_t first, end, gap_bits;
    float passes; /* the weight of the other vertices that the code would seem to hold */
} block;

void sm_encoder_init(sm_encoder *encoder, sm_code_format format) {
    encoder->format = format;
    encoder->horizon = format.vertex_count;
    for (uint32_t bits = 1; bits <= format.bits; bits++)
        encoder->steps_per_member[bits] = LOAD_STEPS / (float)bits;
    for (uint32_t step = 0; step < SM_COUNT_OF(encoder->slots); step++) {
        float left_clear = expf(-((float)step + 0.5F) / LOAD_STEPS), clear = 1;
        encoder->slots[step].passes = 1;
        for (uint32_t hashes = 1; hashes <= CODE_MOST_HASHES; hashes++) {
            float passes = 1;
            clear *= left_clear;
            for (uint32_t i = 0; i < hashes; i++) passes *= 1 - clear;
            if (passes >= encoder->slots[step].passes) break;
            encoder->slots[step].passes = passes;
            encoder->slots[step].hashes = hashes;
        }
    }
}

static uint32_t load_of(const sm_encoder *encoder, uint32_t members, uint32_t slot_bits) {
    uint32_t step = (uint32_t)((float)members * encoder->steps_per_member[slot_bits]);
    return SM_MIN(step, MOST_LOAD * LOAD_STEPS);
}

/* Low ids weigh more: they are hubs, which are asked about often and whose own codes refute little. */
static float weight_below(const member_set *set, sm_vertex vertex) {
    return sqrtf((float)SM_MIN(vertex, set->encoder->horizon));
}

static uint32_t hashed_sides(const member_set *set, block b) {
    if (b.first == b.end) return set->count ? HASHED_BOTH : 0;
    return (b.first ? HASHED_BELOW : 0) | (b.end < set->count ? HASHED_ABOVE : 0);
}

/* Widens the block a member at a time, always across the wider gap, and keeps the best block seen. */
static inline void grow(const member_set *set, block b, float all, block *best) {
    const sm_encoder *encoder = set->encoder;
    const sm_vertex *members = set->members;
    for (;;) {
        uint32_t count = b.end - b.first, used = sm_block_end(&encoder->format, count, b.gap_bits);
        if (used >= encoder->format.bits || count > CODE_MOST_COUNT) return;
        float outside = (b.first ? weight_below(set, members[b.first]) : 0) +
                        (b.end < set->count ? all - weight_below(set, members[b.end - 1]) : 0);
        b.passes = outside *
                   encoder->slots[load_of(encoder, set->count - count, encoder->format.bits - used)].passes;
        if (b.passes < best->passes) *best = b;
        if (b.passes > best->passes * HOPELESS) return;
        uint32_t below = b.first ? members[b.first] - members[b.first - 1] : 0;
        uint32_t above = b.end < set->count ? members[b.end] - members[b.end - 1] : 0;
        b.first -= below > above;
        b.end += below <= above;
        b.gap_bits = SM_MAX(b.gap_bits, sm_bit_length(below | above));
    }
}

/* Blocks are grown from both ends of the list, and from its widest gap. The whole list does not fit. */
static block select_block(const member_set *set) {
    const sm_encoder *encoder = set->encoder;
    uint64_t widest = 0; /* the gap, then the index of its upper end */
    for (uint32_t i = 1; i < set->count; i++) {
        uint64_t gap = (uint64_t)(set->members[i] - set->members[i - 1]) << 32 | i;
        widest = SM_MAX(widest, gap);
    }
    float all = weight_below(set, encoder->format.vertex_count);
    uint32_t load = load_of(encoder, set->count, encoder->format.bits - CODE_HEADER_BITS),
             upper = (uint32_t)widest;
    block best = {.gap_bits = 1, .passes = all * encoder->slots[load].passes};
    grow(set, (block){0, 1, .gap_bits = 1}, all, &best);
    grow(set, (block){set->count - 1, set->count, .gap_bits = 1}, all, &best);
    grow(set, (block){upper - 1, upper + 1, .gap_bits = sm_bit_length(widest >> 32)}, all, &best);
    return best;
}

static void write_block(const sm_code_format *format, sm_code_header header, const sm_vertex *members,
                        uint8_t *at) {
    uint64_t pending =
        sm_code_header_bits(header) | (header.count ? (uint64_t)members[0] << CODE_HEADER_BITS : 0);
    uint32_t bits = CODE_HEADER_BITS + format->id_bits;
    memcpy(at, &pending, sizeof pending);
    for (uint32_t i = 1; i < header.count; i++) {
        at += bits / 8;
        pending = pending >> (bits & ~7U) | (uint64_t)(members[i] - members[i - 1]) << bits % 8;
        bits = bits % 8 + header.gap_bits;
        memcpy(at, &pending, sizeof pending);
    }
}

static void hash_members(const member_set *set, uint32_t first, uint32_t end, uint32_t start, uint32_t hashes,
                         uint8_t *restrict code) {
    sm_code_format format = set->encoder->format;
    for (uint32_t i = first; i < end; i++) {
        uint64_t hash = sm_member_hash(set->owner, set->members[i]);
        for (uint32_t which = 0; which < CODE_MOST_HASHES; which++) { /* a fixed count, to be unrolled */
            uint32_t bit = sm_slot_bit(&format, start, hash, which);
            if (which < hashes) code[bit / 8] |= 1 << bit % 8;
        }
    }
}

static void write_hybrid(const member_set *set, uint8_t *code) {
    const sm_encoder *encoder = set->encoder;
    block b = select_block(set);
    uint32_t count = b.end - b.first, start = sm_block_end(&encoder->format, count, b.gap_bits);
    uint32_t hashes =
        encoder->slots[load_of(encoder, set->count - count, encoder->format.bits - start)].hashes;
    sm_code_header header = {count, b.gap_bits, hashes, hashed_sides(set, b)};
    write_block(&encoder->format, header, set->members + b.first, code);
    hash_members(set, 0, b.first, start, hashes, code);
    hash_members(set, b.end, set->count, start, hashes, code);
}

uint32_t sm_encode(const sm_encoder *encoder, sm_vertex owner, const sm_vertex *members, uint32_t count,
                   uint8_t *code) {
    const sm_code_format *format = &encoder->format;
    if (count > sm_most_members(format)) {
        write_block(format, (sm_code_header){0, 1, 1, HASHED_BOTH}, members, code);
        memset(code + CODE_HEADER_BITS / 8, 0xff, (format->bits - CODE_HEADER_BITS) / 8);
        return format->bits / 8;
    }
    uint32_t gaps = 0;
    for (uint32_t i = 1; i < count; i++) gaps |= members[i] - members[i - 1];
    uint32_t end = sm_block_end(format, count, sm_bit_length(gaps));
    if (end <= format->bits && count <= CODE_MOST_COUNT) {
        write_block(format, (sm_code_header){count, sm_bit_length(gaps), 1, 0}, members, code);
        return (end + 7) / 8;
    }
    write_hybrid(&(member_set){encoder, owner, members, count}, code);
    return format->bits / 8;
}
