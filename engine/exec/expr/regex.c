/* =~, by PCRE2's interpreter, which unlike its JIT takes all its memory from us. A constant pattern is
 * compiled with the statement. Of the others each thread keeps the last, if it is small, which serves a
 * parameter. */
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>
#include <string.h>

#include "engine/exec/expr/term.h"
#include "storage/runtime/memory.h"

enum {
    LEAST_STEP_LIMIT = 10000000,
    STEPS_PER_BYTE = 16,
    MATCH_BYTES = 24 * SM_KIB, /* PCRE2 starts each match with 20 KiB of frames */
    KEPT_BYTES = 4 * SM_KIB,
    BLOCK_ALIGNMENT = 16,
};

/* Hands out a buffer, and then blocks from the budget. */
typedef struct {
    sm_job *job;
    char *buffer;
    size_t size, used;
    bool has_overflowed;
} supply;

static void *take(size_t bytes, void *context) {
    supply *s = context;
    if (bytes > s->size - s->used) {
        s->has_overflowed = true;
        return sm_try_alloc(s->job, bytes);
    }
    void *block = s->buffer + s->used;
    s->used += (bytes + BLOCK_ALIGNMENT - 1) / BLOCK_ALIGNMENT * BLOCK_ALIGNMENT;
    return block;
}

static void give_back(void *block, void *context) {
    const supply *s = context;
    if ((uintptr_t)block - (uintptr_t)s->buffer >= s->size) sm_free(block);
}

static void *take_from_arena(size_t bytes, void *arena) {
    return sm_arena_alloc(arena, bytes);
}

static void leave_in_arena(void *block, void *arena) {
    (void)block, (void)arena;
}

static pcre2_code *compile(pcre2_general_context *memory, const sm_value *pattern, int *error,
                           size_t *offset) {
    *error = PCRE2_ERROR_HEAP_FAILED;
    pcre2_compile_context *settings = memory ? pcre2_compile_context_create(memory) : NULL;
    if (!settings) return NULL;
    pcre2_set_newline(settings, PCRE2_NEWLINE_ANYCRLF);
    return pcre2_compile((PCRE2_SPTR)(pattern->length ? pattern->text : ""), pattern->length,
                         PCRE2_UTF | PCRE2_ANCHORED | PCRE2_ENDANCHORED | PCRE2_NEVER_BACKSLASH_C, error,
                         offset, settings);
}

static sm_rc fail(const sm_term *term, const sm_eval *eval, int error, size_t offset) {
    if (error == PCRE2_ERROR_NOMEMORY || error == PCRE2_ERROR_HEAP_FAILED)
        return sm_term_fail(term, eval, RC_LIMIT, "the regular expression needs more memory than is left");
    if (error == PCRE2_ERROR_MATCHLIMIT)
        return sm_term_fail(
            term, eval, RC_LIMIT,
            "the regular expression backtracks past the limit of %d steps and %d for each byte",
            LEAST_STEP_LIMIT, STEPS_PER_BYTE);
    PCRE2_UCHAR cause[128] = {0};
    pcre2_get_error_message(error, cause, sizeof cause);
    if (error < 0) return sm_term_fail(term, eval, RC_LIMIT, "the regular expression gave up: %s", cause);
    return sm_term_fail(term, eval, RC_QUERY, "invalid regular expression: %s, at its byte %zu", cause,
                        offset);
}

static sm_rc match(const sm_term *term, sm_eval *eval, const pcre2_code *code, const sm_value *subject,
                   sm_value *out) {
    SM_CHECK(sm_job_check(eval->job));
    _Alignas(BLOCK_ALIGNMENT) char buffer[MATCH_BYTES];
    supply s = {eval->job, buffer, sizeof buffer, 0, false};
    /* These three fit in the buffer. */
    pcre2_general_context *memory = pcre2_general_context_create(take, give_back, &s);
    pcre2_match_context *limits = pcre2_match_context_create(memory);
    pcre2_match_data *data = pcre2_match_data_create(1, memory);
    uint32_t steps =
        (uint32_t)SM_MIN(LEAST_STEP_LIMIT + (uint64_t)STEPS_PER_BYTE * subject->length, UINT32_MAX);
    pcre2_set_match_limit(limits, steps);
    pcre2_set_depth_limit(limits, steps);
    int result = pcre2_match(code, (PCRE2_SPTR)(subject->length ? subject->text : ""), subject->length, 0, 0,
                             data, limits);
    pcre2_match_data_free(data);
    return result < PCRE2_ERROR_NOMATCH ? fail(term, eval, result, 0) : sm_give(out, sm_boolean(result >= 0));
}

static sm_rc compile_and_match(const sm_term *term, sm_eval *eval, const sm_value *pattern,
                               const sm_value *subject, sm_value *out) {
    static _Thread_local struct {
        _Alignas(BLOCK_ALIGNMENT) char buffer[KEPT_BYTES]; /* the pattern's text comes first */
        supply supply;
        uint32_t length;
        const pcre2_code *code;
    } last;
    if (last.code && last.length == pattern->length && !memcmp(last.buffer, pattern->text, last.length))
        return match(term, eval, last.code, subject, out);
    last.code = NULL;
    last.supply = (supply){eval->job, last.buffer, sizeof last.buffer, 0, false};
    last.length = pattern->length <= KEPT_BYTES / 2 ? pattern->length : 0;
    if (last.length) memcpy(take(last.length, &last.supply), pattern->text, last.length);
    int error;
    size_t offset = 0;
    pcre2_code *code =
        compile(pcre2_general_context_create(take, give_back, &last.supply), pattern, &error, &offset);
    if (!code) return fail(term, eval, error, offset);
    sm_rc rc = match(term, eval, code, subject, out);
    if (last.length && !last.supply.has_overflowed)
        last.code = code;
    else
        pcre2_code_free(code);
    return rc;
}

static sm_rc evaluate(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value subject, pattern;
    SM_CHECK(sm_term_value(term->args[0], eval, &subject));
    SM_CHECK(sm_term_value(term->args[1], eval, &pattern));
    if (subject.kind != VALUE_STRING || pattern.kind != VALUE_STRING) return sm_give(out, sm_null());
    return term->regex ? match(term, eval, term->regex, &subject, out)
                       : compile_and_match(term, eval, &pattern, &subject, out);
}

/* An invalid constant fails like any other pattern, when a row reaches it. */
sm_rc sm_choose_regex(sm_term *term, sm_arena *arena) {
    const sm_term *pattern = term->args[1];
    term->base.evaluate = evaluate;
    if (pattern->shape != SHAPE_CONSTANT || pattern->value.kind != VALUE_STRING) return RC_OK;
    int error;
    size_t offset;
    term->regex = compile(pcre2_general_context_create(take_from_arena, leave_in_arena, arena),
                          &pattern->value, &error, &offset);
    return !term->regex && error == PCRE2_ERROR_HEAP_FAILED ? RC_LIMIT : RC_OK;
}
