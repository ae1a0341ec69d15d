/* Turns a set of vertices into a code (code.h): an exact one if it fits, else the block and slot that are
 * expected to refute the most. */
#ifndef SM_VEND_ENCODE_H
#define SM_VEND_ENCODE_H

#include "vend/code.h"

#define LOAD_STEPS 128 /* for each member per bit of a slot */
#define MOST_LOAD 4    /* members per bit, at which a slot refutes next to nothing */

/* Any thread may use it. */
typedef struct {
    sm_code_format format;
    sm_vertex horizon; /* the codes will seldom be asked about vertices past it */
    float steps_per_member[SM_MOST_CODE_BYTES * 8 + 1]; /* by the bits of a slot */
    struct {
        float passes; /* the share of other vertices that the slot seems to hold */
        uint32_t hashes;
    } slots[MOST_LOAD * LOAD_STEPS + 1]; /* by load */
} sm_encoder;

void sm_encoder_init(sm_encoder *encoder, sm_code_format format);

/* A longer list need not be gathered in full: its code seems to hold everything. */
static inline uint32_t sm_most_members(const sm_code_format *format) {
    return MOST_LOAD * format->bits;
}

/* The members strictly ascend; past sm_most_members they are not read. `code` is zeroed, and so are eight
 * more bytes, which stay so. Returns how many of its bytes must be stored. */
uint32_t sm_encode(const sm_encoder *encoder, sm_vertex owner, const sm_vertex *members, uint32_t count,
                   uint8_t *code);

#endif
