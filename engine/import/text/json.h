/* JSON as values. It also reads and writes NaN and Infinity, as Python does, and loses no digit: a number
 * that neither a 64-bit integer nor a float can hold becomes a string. So does an object, as no property is a
 * map. */
#ifndef SM_IMPORT_JSON_H
#define SM_IMPORT_JSON_H

#include "engine/import/text/scribe.h"
#include "storage/value/value.h"

typedef struct {
    sm_span key;
    sm_value value;
    bool is_object; /* the value is its text */
} sm_json_member;

/* Start with the first two set. Results point into the text or the arena. */
typedef struct {
    sm_arena *arena;
    sm_span rest;
    const char *fault; /* what is wrong at `rest`, after RC_STOP */
    unsigned depth;
} sm_json;

/* Each takes all of the text, and gives RC_STOP if that is not what it should be. */
sm_rc sm_json_read_value(sm_json *json, sm_value *out);
sm_rc sm_json_read_object(sm_json *json, sm_json_member **members, uint32_t *count);

void sm_json_write(sm_scribe *out, const sm_value *value);
void sm_json_write_string(sm_scribe *out, sm_span text);

#endif
