/* The interface between a pipeline and its operators. A step of the plan is compiled into a read-only stage,
 * and each run of a stage is an operator: opened, pushed rows by any workers, finished by one, and closed. */
#ifndef SM_OPERATOR_H
#define SM_OPERATOR_H

#include <string.h>

#include "engine/exec/sink.h"
#include "engine/exec/text.h"
#include "engine/plan/plan.h"

/* Loops over rows check the job this often. */
#define SM_ROWS_PER_CHECK 1024

/* Copies a value that may just have been made. A processor stalls when one wide load spans several recent
 * stores, so this reads the value field by field, and writes it in one piece for whoever reads it next. */
static inline void sm_value_move(sm_value *to, const sm_value *from) {
    typedef uint64_t whole_value __attribute__((vector_size(sizeof(sm_value))));
    const volatile sm_value *fields = from;
    sm_value value = {.kind = fields->kind, .length = fields->length, .integer = fields->integer};
    uint64_t head;
    memcpy(&head, &value, sizeof head);
    memcpy(to, &(whole_value){head, (uint64_t)value.integer}, sizeof *to);
}

/* An expression that is read without a call if it is a variable. */
typedef struct {
    const sm_expr *expr;
    uint32_t slot; /* SM_NONE unless it is a variable */
} sm_operand;

sm_rc sm_operand_compile(const sm_compiler *compiler, const sm_ast_expr *ast, sm_operand *out);

static inline sm_rc sm_operand_read(const sm_operand *operand, sm_eval *eval, sm_value *out) {
    if (operand->slot == SM_NONE) return sm_expr_evaluate(operand->expr, eval, out);
    sm_value_move(out, &eval->row[operand->slot]);
    return RC_OK;
}

static inline bool sm_points_to_memory(const sm_value *value) {
    return value->kind == VALUE_STRING || value->kind == VALUE_LIST || value->kind == VALUE_MAP ||
           value->kind == VALUE_PATH;
}

/* Operators that are open at the same time share the memory in these proportions. */
typedef enum { APPETITE_NONE = 0, APPETITE_ROWS = 2, APPETITE_MATCH = 3, APPETITE_NESTED = 5 } sm_appetite;

typedef struct sm_operator_type sm_operator_type;
typedef struct sm_subquery sm_subquery;

typedef struct {
    const sm_operator_type *type;
    const sm_step *step;
    const sm_ast_statement *statement;
    const sm_subquery *const *subqueries; /* in its expressions */
    uint32_t subquery_count;
    /* The rest is set by the type's `compile`. */
    sm_appetite appetite;
    sm_operand *items;
    const sm_expr *skip, *limit;
    const void *code; /* whatever else the type needs */
} sm_stage;

/* The first member of each operator's state. */
typedef struct {
    sm_sink sink;
    sm_sink *next; /* for a blocking operator, set only before `finish` */
    const sm_stage *stage;
    sm_run *run;
    size_t memory;
} sm_operator;

/* Only `name`, `size` and `push` are required. */
struct sm_operator_type {
    const char *name;
    size_t size;         /* of the state, which starts zeroed and on a cache line */
    bool is_blocking;    /* it pushes nothing before `finish` */
    bool remembers_rows; /* what it makes of a row depends on the others */
    sm_rc (*compile)(const sm_compiler *compiler, sm_stage *stage);
    sm_rc (*open)(sm_operator *op, sm_eval *eval);
    sm_rc (*push)(sm_sink *self, sm_eval *eval, uint64_t weight);
    /* The input has ended: pushes the rows that were held back. */
    sm_rc (*finish)(sm_operator *op, sm_eval *eval);
    /* Also called if `open` failed. */
    void (*close)(sm_operator *op);
    /* Continues the line that the name began. */
    void (*describe)(const sm_stage *stage, sm_text *text);
    /* Whole lines to go below that one. `op` is NULL for EXPLAIN, and finished for PROFILE. */
    sm_rc (*detail)(const sm_stage *stage, const sm_operator *op, sm_arena *arena, const char **out);
};

extern const sm_operator_type sm_match_operator, sm_optional_operator, sm_unwind_operator, sm_filter_operator,
    sm_project_operator, sm_separate_operator, sm_aggregate_operator, sm_distinct_operator, sm_sort_operator,
    sm_slice_operator, sm_union_operator;

/* Close `*out` even after a failure. */
sm_rc sm_operator_open(const sm_stage *stage, sm_run *run, sm_eval *eval, size_t memory, sm_sink *next,
                       sm_operator **out);
sm_rc sm_operator_finish(sm_operator *op, sm_eval *eval);
void sm_operator_close(sm_operator *op);

/* The stage's lines in a plan. `op` and `rows`, the number that left it, are for PROFILE and may be NULL. */
sm_rc sm_stage_describe(const sm_stage *stage, const sm_operator *op, const uint64_t *rows, int indent,
                        sm_text *text);

/* A stop ends only the input of the operators after the one that asked for it. */
static inline sm_rc sm_unless_stopped(sm_rc rc) {
    return rc == RC_STOP ? RC_OK : rc;
}

static inline sm_rc sm_pass_on(const sm_operator *op, sm_eval *eval, uint64_t weight) {
    return op->next->push(op->next, eval, weight);
}

/* Stores values[i] in slots[i], and passes the row on. */
static inline sm_rc sm_pass_values(const sm_operator *op, sm_eval *eval, const uint32_t *slots,
                                   uint32_t count, const sm_value *values, uint64_t weight) {
    for (uint32_t i = 0; i < count; i++) sm_value_move(&eval->row[slots[i]], &values[i]);
    return sm_pass_on(op, eval, weight);
}

sm_rc sm_compile_items(const sm_compiler *compiler, sm_stage *stage);
void sm_describe_items(const sm_stage *stage, sm_text *text);

/* Rounds up so that what follows the values is on another pair of cache lines, as processors fetch pairs. */
static inline size_t sm_padded_value_count(size_t count) {
    const size_t per_pair = (size_t)2 * SM_CACHE_LINE / sizeof(sm_value);
    return (count / per_pair + 1) * per_pair;
}

/* Zeroed room for `count` values for each worker, on cache lines of its own. Free `values` with sm_free. */
typedef struct {
    sm_value *values;
    size_t stride;
} sm_worker_values;

sm_rc sm_worker_values_create(sm_job *job, size_t count, sm_worker_values *out);

static inline sm_value *sm_values_of(const sm_worker_values *buffers, unsigned worker) {
    return buffers->values + worker * buffers->stride;
}

#endif
