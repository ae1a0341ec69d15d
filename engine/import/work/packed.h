/* Packed cells and rows: how values lie in piles.
 * Cell: a tag, then data. The tag's low half is the form: 1 to 8 is an integer in that many bytes (zigzag,
 * little-endian). Its high half is zero until the cell reaches its column, and then the type to store.
 * Text that is a canonical integer is always packed as an integer, so two ids are equal if their bytes are.
 * Row: its length in a byte, or LONG_ROW and four bytes; the number of its table as a cell; then a cell for
 * each field of the table. A row without fields is a single zero.
 * A typed row goes on with pairs of cells: a key, and a value that has its type from the start.
 * Packing and unpacking touch up to eight bytes past the cell. */
#ifndef SM_IMPORT_PACKED_H
#define SM_IMPORT_PACKED_H

#include <string.h>

#include "engine/import/text/literal.h"
#include "storage/value/codec.h"

enum { FORM_ABSENT = 9, FORM_FLOAT, FORM_SHORT_TEXT, FORM_LONG_TEXT, FORM_MOVE };
enum { FORM_BITS = 4, FORM_MASK = 15, LONG_ROW = 255, CELL_OVERHEAD = 9, ROW_OVERHEAD = 5 };

static inline uint64_t sm_load64(const void *at) {
    uint64_t value;
    memcpy(&value, at, sizeof value);
    return value;
}
static inline uint32_t sm_load32(const void *at) {
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

static inline bool sm_packed_is_integer(const uint8_t *cell) {
    return (*cell & FORM_MASK) < FORM_ABSENT;
}

static inline uint8_t *sm_pack_integer(uint8_t *at, int64_t integer) {
    uint64_t word = (uint64_t)integer << 1 ^ (uint64_t)(integer >> 63);
    unsigned bytes = (71 - (unsigned)__builtin_clzll(word | 1)) / 8;
    *at = (uint8_t)bytes;
    memcpy(at + 1, &word, sizeof word);
    return at + 1 + bytes;
}

static inline int64_t sm_unpack_integer(const uint8_t *cell) {
    uint64_t word = sm_load64(cell + 1) & UINT64_MAX >> (64 - 8 * (*cell & FORM_MASK));
    return (int64_t)(word >> 1 ^ -(word & 1));
}

static inline uint8_t *sm_pack_float(uint8_t *at, double real) {
    *at = FORM_FLOAT;
    return mempcpy(at + 1, &real, sizeof real);
}

static inline uint8_t *sm_pack_text(uint8_t *at, const char *text, uint32_t length) {
    if (length <= UINT8_MAX) {
        *at++ = FORM_SHORT_TEXT;
        *at++ = (uint8_t)length;
    } else {
        *at++ = FORM_LONG_TEXT;
        at = mempcpy(at, &length, sizeof length);
    }
    return mempcpy(at, text, length);
}

/* Takes at most CELL_OVERHEAD more bytes than the value's encoding. */
static inline uint8_t *sm_pack_value(uint8_t *at, const sm_value *value) {
    sm_cell_type type = TYPE_ENCODED;
    uint8_t *end = NULL;
    if (value->kind == VALUE_INTEGER) return sm_pack_integer(at, value->integer);
    if (value->kind == VALUE_FLOAT) return sm_pack_float(at, value->real);
    if (value->kind == VALUE_BOOLEAN) {
        type = TYPE_BOOLEAN;
        end = sm_pack_integer(at, value->boolean);
    } else if (value->kind == VALUE_STRING) {
        type = TYPE_STRING;
        end = sm_pack_text(at, value->text, value->length);
    } else {
        *at = FORM_LONG_TEXT;
        uint8_t *start = at + 1 + sizeof(uint32_t);
        end = sm_value_encode(value, start);
        memcpy(at + 1, &(uint32_t){(uint32_t)(end - start)}, sizeof(uint32_t));
    }
    *at |= type << FORM_BITS;
    return end;
}

static inline const char *sm_unpack_text(const uint8_t *cell, uint32_t *length) {
    bool is_short = (*cell & FORM_MASK) == FORM_SHORT_TEXT;
    *length = is_short ? cell[1] : sm_load32(cell + 1);
    return (const char *)cell + (is_short ? 2 : 5);
}

/* If the id is text that spells an integer in another way, packs that integer. */
static inline bool sm_respell_id(const uint8_t *id, uint8_t *out) {
    if (sm_packed_is_integer(id)) return false;
    uint32_t length = 0;
    int64_t integer = 0;
    const char *text = sm_unpack_text(id, &length);
    if (!sm_read_respelled_integer((sm_span){text, length}, &integer)) return false;
    sm_pack_integer(out, integer);
    return true;
}

static inline size_t sm_packed_bytes(const uint8_t *cell) {
    unsigned form = *cell & FORM_MASK;
    if (SM_LIKELY(form < FORM_ABSENT)) return 1 + form;
    if (form == FORM_SHORT_TEXT) return 2 + (size_t)cell[1];
    if (form == FORM_LONG_TEXT) return 5 + (size_t)sm_load32(cell + 1);
    return form == FORM_FLOAT ? 1 + sizeof(double) : 1;
}

/* Puts the length in front of the cells, where ROW_OVERHEAD bytes are free. Returns the row. */
static inline uint8_t *sm_row_close(uint8_t *cells, const uint8_t *end) {
    uint32_t length = (uint32_t)(end - cells);
    if (length < LONG_ROW) {
        cells[-1] = (uint8_t)length;
        return cells - 1;
    }
    cells[-ROW_OVERHEAD] = LONG_ROW;
    memcpy(cells - sizeof length, &length, sizeof length);
    return cells - ROW_OVERHEAD;
}

static inline size_t sm_row_bytes(const uint8_t *row) {
    return SM_LIKELY(*row < LONG_ROW) ? 1 + (size_t)*row : ROW_OVERHEAD + (size_t)sm_load32(row + 1);
}

static inline const uint8_t *sm_row_cells(const uint8_t *row) {
    return row + (*row < LONG_ROW ? 1 : ROW_OVERHEAD);
}

#endif
