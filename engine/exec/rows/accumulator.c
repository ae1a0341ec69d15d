#include "engine/exec/rows/accumulator.h"

#include <math.h>

typedef __int128 wide_integer __attribute__((aligned(8)));

/* For sum and avg. The integers add up to exactly integers + wraps * 2^128, in any order. The floats add up
 * to floats + error, where `error` collects what each addition rounded away. */
typedef struct {
    wide_integer integers;
    double floats, error;
    int32_t wraps;
    bool has_floats;
    double count; /* only avg has room for it */
} total;

typedef struct {
    double count, mean, squared_distances;
} moments;

typedef struct {
    uint64_t count;
    sm_gathered *first, *last;
    uint64_t restored;
    sm_value *picked; /* the list of collect; the two values around a percentile */
    double fraction;
} gathering;

size_t sm_accumulator_bytes(sm_ast_aggregate function) {
    if (sm_gathers(function)) return sizeof(gathering);
    if (sm_is_extreme(function)) return sizeof(sm_value);
    if (function == AGGREGATE_COUNT) return sizeof(uint64_t);
    if (function == AGGREGATE_SUM) return offsetof(total, count);
    return function == AGGREGATE_AVG ? sizeof(total) : sizeof(moments);
}

static sm_rc need_number(const sm_accumulator *accumulator, sm_job *job, const sm_value *value, double *out) {
    if (value->kind != VALUE_INTEGER && value->kind != VALUE_FLOAT)
        return sm_fail_type(job, accumulator->statement, accumulator->call->span, 1U << value->kind,
                            KINDS_NUMBER);
    *out = value->kind == VALUE_FLOAT ? value->real : (double)value->integer;
    return RC_OK;
}

static sm_rc overflow(const sm_accumulator *accumulator, sm_job *job) {
    return sm_fail_at(job, RC_QUERY, accumulator->statement, accumulator->call->span,
                      "A sum of floats, such as sum(1.0 * x), has a wider range.",
                      "integer overflow: the result does not fit in 64 bits");
}

static void add_integer(total *sum, __int128 term) {
    __int128 result;
    if (__builtin_add_overflow(sum->integers, term, &result)) sum->wraps += term < 0 ? -1 : 1;
    sum->integers = result;
}

static void add_float(total *sum, double term, double term_error) {
    double result = sum->floats + term, term_part = result - sum->floats;
    sum->error += (sum->floats - (result - term_part)) + (term - term_part) + term_error;
    sum->floats = result;
    sum->has_floats = true;
}

static sm_rc add_term(const sm_accumulator *accumulator, total *sum, const sm_value *value, uint64_t weight,
                      sm_job *job) {
    if (accumulator->function == AGGREGATE_AVG) sum->count += (double)weight;
    if (value->kind == VALUE_INTEGER) {
        add_integer(sum, (__int128)value->integer * weight);
        return RC_OK;
    }
    double real = 0;
    SM_CHECK(need_number(accumulator, job, value, &real));
    double term = real * (double)weight;
    add_float(sum, term, weight == 1 ? 0 : fma(real, (double)weight, -term));
    return RC_OK;
}

static long double total_as_float(const total *sum) {
    long double floats = isfinite(sum->error) ? (long double)sum->floats + sum->error : sum->floats;
    return floats + ((long double)sum->integers + sum->wraps * 0x1p128L);
}

static void merge_moments(moments *into, const moments *other) {
    if (other->count == 0) return;
    double count = into->count + other->count, distance = other->mean - into->mean;
    double shift = distance * (other->count / count);
    into->squared_distances += other->squared_distances + into->count * shift * distance;
    into->mean += shift;
    into->count = count;
}

static bool is_better(sm_ast_aggregate function, const sm_value *value, const sm_value *best) {
    if (best->kind == VALUE_NULL) return true;
    int order = value->kind == VALUE_INTEGER && best->kind == VALUE_INTEGER
                    ? (value->integer > best->integer) - (value->integer < best->integer)
                    : sm_value_order(value, best);
    return function == AGGREGATE_MIN ? order < 0 : order > 0;
}

static sm_rc check_percentile(const sm_accumulator *accumulator, gathering *state, const sm_value *args,
                              sm_job *job) {
    double number;
    SM_CHECK(need_number(accumulator, job, &args[0], &number));
    SM_CHECK(need_number(accumulator, job, &args[1], &state->fraction));
    if (state->fraction >= 0 && state->fraction <= 1) return RC_OK;
    return sm_fail_at(job, RC_QUERY, accumulator->statement, accumulator->call->args[1]->span, NULL,
                      "a percentile must be from 0.0 to 1.0, but is %g", state->fraction);
}

/* Refuses a hopeless list now, before all its items have been written to disk. */
static sm_rc check_list_length(const sm_accumulator *accumulator, uint64_t length, sm_job *job) {
    uint64_t most = SM_MIN(UINT32_MAX, job->runtime->settings.memory / sizeof(sm_value));
    if (length <= most) return RC_OK;
    return sm_fail_at(job, RC_LIMIT, accumulator->statement, accumulator->call->span,
                      "Allow more with --memory, or return the values as rows.",
                      "not enough memory for a list of more than %llu items", (unsigned long long)most);
}

static bool nests_within(const sm_value *value, unsigned levels) {
    if (value->kind == VALUE_STRING || !sm_points_to_memory(value)) return true;
    for (size_t i = 0; levels > 0 && i < sm_value_item_count(value); i++)
        if (!nests_within(&value->items[i], levels - 1)) return false;
    return levels > 0;
}

static sm_rc check_list_item(const sm_accumulator *accumulator, const gathering *state, const sm_value *item,
                             sm_job *job) {
    if (nests_within(item, SM_VALUE_DEPTH_MOST - 1)) return check_list_length(accumulator, state->count, job);
    return sm_fail_at(job, RC_LIMIT, accumulator->statement, accumulator->call->span, NULL,
                      "the list nests deeper than the limit of %d levels", SM_VALUE_DEPTH_MOST);
}

static void append(gathering *state, sm_gathered *first, sm_gathered *last) {
    if (!first) return;
    *(state->last ? &state->last->next : &state->first) = first;
    state->last = last;
}

static sm_rc gather(const sm_accumulator *accumulator, gathering *state, const sm_value *args,
                    uint64_t weight, sm_arena *arena) {
    sm_count_rows(&state->count, weight);
    SM_CHECK(accumulator->function == AGGREGATE_COLLECT
                 ? check_list_item(accumulator, state, args, arena->job)
                 : check_percentile(accumulator, state, args, arena->job));
    sm_gathered *item = sm_arena_alloc(arena, sizeof *item);
    if (!item) return RC_LIMIT;
    *item = (sm_gathered){.weight = weight};
    append(state, item, item);
    return sm_value_copy(arena, &args[0], &item->value);
}

static sm_rc add_state(const sm_accumulator *accumulator, void *state, const sm_value *bytes,
                       uint64_t weight) {
    union {
        total sum;
        moments spread;
    } other;
    memcpy(&other, bytes->text, SM_MIN(bytes->length, sizeof other));
    for (; weight > 0; weight--) sm_accumulator_merge(accumulator, state, &other);
    return RC_OK;
}

sm_rc sm_accumulator_add(const sm_accumulator *accumulator, void *state, const sm_value *args,
                         uint64_t weight, sm_arena *arena) {
    if (SM_UNLIKELY(accumulator->takes_states)) return add_state(accumulator, state, args, weight);
    switch (accumulator->function) {
    case AGGREGATE_COUNT:
        sm_count_rows(state, weight);
        return RC_OK;
    case AGGREGATE_SUM:
    case AGGREGATE_AVG:
        return add_term(accumulator, state, args, weight, arena->job);
    case AGGREGATE_MIN:
    case AGGREGATE_MAX:
        return is_better(accumulator->function, args, state) ? sm_value_copy(arena, args, state) : RC_OK;
    case AGGREGATE_STDEV:
    case AGGREGATE_STDEVP: {
        moments added = {.count = (double)weight};
        SM_CHECK(need_number(accumulator, arena->job, args, &added.mean));
        merge_moments(state, &added);
        return RC_OK;
    }
    default:
        return gather(accumulator, state, args, weight, arena);
    }
}

static void merge_totals(sm_ast_aggregate function, total *sum, const total *other) {
    add_integer(sum, other->integers);
    sum->wraps += other->wraps;
    if (other->has_floats) add_float(sum, other->floats, other->error);
    if (function == AGGREGATE_AVG) sum->count += other->count;
}

static void merge_gatherings(gathering *state, const gathering *other) {
    if (state->count == 0) state->fraction = other->fraction;
    sm_count_rows(&state->count, other->count);
    append(state, other->first, other->last);
}

void sm_accumulator_merge(const sm_accumulator *accumulator, void *state, const void *other) {
    sm_ast_aggregate function = accumulator->function;
    if (function == AGGREGATE_COUNT) {
        sm_count_rows(state, *(const uint64_t *)other);
    } else if (function == AGGREGATE_SUM || function == AGGREGATE_AVG) {
        merge_totals(function, state, other);
    } else if (sm_is_extreme(function)) {
        const sm_value *value = other;
        if (value->kind != VALUE_NULL && is_better(function, value, state)) *(sm_value *)state = *value;
    } else if (sm_gathers(function)) {
        merge_gatherings(state, other);
    } else {
        merge_moments(state, other);
    }
}

const sm_gathered *sm_accumulator_detach(void *state) {
    gathering *g = state;
    const sm_gathered *first = g->first;
    g->first = g->last = NULL;
    return first;
}

/* Where the percentile lies among the ascending values, counted from 0. */
static long double percentile_position(sm_ast_aggregate function, const gathering *state) {
    long double last = (long double)(state->count - 1);
    double position = function == AGGREGATE_PERCENTILE_CONT
                          ? state->fraction * (double)last
                          : ceil(state->fraction * (double)state->count) - 1;
    return fminl(fmaxl(position, 0), last);
}

static sm_rc restore_to_percentile(const sm_accumulator *accumulator, gathering *state, const sm_value *value,
                                   uint64_t weight, sm_arena *arena) {
    if (state->count == UINT64_MAX) return overflow(accumulator, arena->job);
    if (!state->picked) SM_CHECK(SM_NEW(arena, state->picked, 2));
    uint64_t below = (uint64_t)percentile_position(accumulator->function, state);
    if (state->restored <= below) state->picked[0] = *value;
    if (state->restored <= below + 1) state->picked[1] = *value;
    state->restored += weight;
    return RC_OK;
}

sm_rc sm_accumulator_restore(const sm_accumulator *accumulator, void *state, const sm_value *value,
                             uint64_t weight, sm_arena *arena) {
    gathering *g = state;
    if (accumulator->function != AGGREGATE_COLLECT)
        return restore_to_percentile(accumulator, g, value, weight, arena);
    if (!g->picked) {
        SM_CHECK(check_list_length(accumulator, g->count, arena->job));
        SM_CHECK(SM_NEW(arena, g->picked, g->count));
    }
    for (; weight > 0; weight--) g->picked[g->restored++] = *value;
    return RC_OK;
}

static sm_rc list_result(const sm_accumulator *accumulator, gathering *state, sm_arena *arena,
                         sm_value *out) {
    for (const sm_gathered *item = state->first; item; item = item->next)
        SM_CHECK(sm_accumulator_restore(accumulator, state, &item->value, item->weight, arena));
    *out = sm_list(state->picked, (uint32_t)state->count);
    return RC_OK;
}

static sm_rc percentile_result(const sm_accumulator *accumulator, const gathering *state, sm_job *job,
                               sm_value *out) {
    *out = state->picked ? state->picked[0] : sm_null();
    if (!state->picked || accumulator->function == AGGREGATE_PERCENTILE_DISC) return RC_OK;
    double low = 0, high = 0;
    SM_CHECK(need_number(accumulator, job, &state->picked[0], &low));
    SM_CHECK(need_number(accumulator, job, &state->picked[1], &high));
    long double position = percentile_position(accumulator->function, state),
                part = position - floorl(position);
    *out = sm_float(part == 0 || low == high ? low : (double)(low * (1 - part) + high * part));
    return RC_OK;
}

static sm_rc sum_result(const sm_accumulator *accumulator, const total *sum, sm_job *job, sm_value *out) {
    if (sum->has_floats) {
        *out = sm_float((double)total_as_float(sum));
        return RC_OK;
    }
    *out = sm_integer((int64_t)sum->integers);
    return sum->wraps == 0 && out->integer == sum->integers ? RC_OK : overflow(accumulator, job);
}

static sm_value deviation(sm_ast_aggregate function, const moments *state) {
    double divisor = function == AGGREGATE_STDEV ? state->count - 1 : state->count;
    return sm_float(state->count < 2 ? 0 : sqrt(state->squared_distances / divisor));
}

sm_rc sm_accumulator_result(const sm_accumulator *accumulator, void *state, sm_arena *arena, sm_value *out) {
    const total *sum = state;
    if (accumulator->gives_state) {
        *out = sm_string(sm_arena_copy(arena, state, sm_accumulator_bytes(accumulator->function)),
                         (uint32_t)sm_accumulator_bytes(accumulator->function));
        return out->text ? RC_OK : RC_LIMIT;
    }
    switch (accumulator->function) {
    case AGGREGATE_COUNT:
        *out = sm_integer(*(int64_t *)state);
        return out->integer >= 0 ? RC_OK : overflow(accumulator, arena->job);
    case AGGREGATE_SUM:
        return sum_result(accumulator, sum, arena->job, out);
    case AGGREGATE_AVG:
        *out = sum->count > 0 ? sm_float((double)(total_as_float(sum) / sum->count)) : sm_null();
        return RC_OK;
    case AGGREGATE_MIN:
    case AGGREGATE_MAX:
        *out = *(sm_value *)state;
        return RC_OK;
    case AGGREGATE_STDEV:
    case AGGREGATE_STDEVP:
        *out = deviation(accumulator->function, state);
        return RC_OK;
    case AGGREGATE_COLLECT:
        return list_result(accumulator, state, arena, out);
    default:
        return percentile_result(accumulator, state, arena->job, out);
    }
}
