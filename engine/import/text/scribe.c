#include "engine/import/text/scribe.h"

#include "storage/runtime/memory.h"
#include "storage/value/number_text.h"

static bool make_room(sm_scribe *out, size_t more) {
    if (out->rc == RC_OK && out->length + more > out->capacity)
        out->rc = sm_grow(out->job, &out->text, &out->capacity, out->length + more, 1, "a row of text");
    return out->rc == RC_OK;
}

void sm_scribe_span(sm_scribe *out, sm_span span) {
    if (span.length == 0 || !make_room(out, span.length)) return;
    memcpy(out->text + out->length, span.text, span.length);
    out->length += span.length;
}

static void write_integer(sm_scribe *out, int64_t integer) {
    char digits[sizeof "-9223372036854775808"], *end = digits + sizeof digits, *at = end;
    uint64_t left = integer < 0 ? -(uint64_t)integer : (uint64_t)integer;
    do *--at = (char)('0' + left % 10);
    while (left /= 10);
    if (integer < 0) *--at = '-';
    sm_scribe_span(out, (sm_span){at, (size_t)(end - at)});
}

void sm_scribe_scalar(sm_scribe *out, const sm_value *value) {
    char digits[32];
    if (value->kind == VALUE_INTEGER)
        write_integer(out, value->integer);
    else if (value->kind == VALUE_FLOAT)
        sm_scribe_span(out, (sm_span){digits, sm_float_text(value->real, digits)});
    else if (value->kind == VALUE_STRING)
        sm_scribe_span(out, (sm_span){value->text, value->length});
    else
        sm_scribe_text(out, value->kind != VALUE_BOOLEAN ? "null" : value->boolean ? "true" : "false");
}

void sm_scribe_close_cell(sm_scribe *out, size_t start, char separator) {
    sm_span cell = {sm_scribed(out).text + start, out->length - start};
    bool needs_quotes =
        cell.length == 0 || sm_span_trim(cell).length < cell.length || strchr("#%\\", *cell.text);
    size_t quotes = 0;
    for (size_t i = 0; i < cell.length; i++) {
        quotes += cell.text[i] == '"';
        needs_quotes |= cell.text[i] == separator || (uint8_t)cell.text[i] < ' ';
    }
    if (!(needs_quotes || quotes) || !make_room(out, quotes + 2)) return;
    char *from = out->text + out->length, *to = from + quotes + 2;
    out->length += quotes + 2;
    *--to = '"';
    while (from > out->text + start) {
        *--to = *--from;
        if (*from == '"') *--to = '"';
    }
    *--to = '"';
}

void sm_scribe_release(sm_scribe *scribe) {
    sm_free(scribe->text);
    *scribe = (sm_scribe){.job = scribe->job};
}
