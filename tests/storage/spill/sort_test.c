#include <stdlib.h>
#include <string.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"
#include "storage/spill/sort.h"
#include "tests/support/fixture.h"

/* The key and the payload of a record follow from its number, and the payload starts with the number. */
typedef size_t (*key_maker)(uint32_t number, sm_random *random, uint8_t *key);

enum { KEY_MOST = 700, RECORDS_PER_TASK = 100 };

typedef struct {
    key_maker make_key;
    uint32_t count;
    size_t memory;
    size_t payload_most; /* reached by every `large_every`th record */
    uint32_t large_every;
    sm_sorter *sorter;
} scenario;

static size_t random_key(uint32_t number, sm_random *random, uint8_t *key) {
    (void)number;
    size_t length = 8 + sm_random_below(random, 24);
    sm_random_fill(random, key, length);
    return length;
}

/* Many keys are equal, empty, or differ only in trailing zeros; some are all ones. */
static size_t tied_key(uint32_t number, sm_random *random, uint8_t *key) {
    size_t length = sm_random_below(random, 26);
    for (size_t i = 0; i < length; i++) key[i] = (number % 2 ? 0xFF : 0) ^ (sm_random_below(random, 12) == 0);
    return length;
}

static size_t prefixed_key(uint32_t number, sm_random *random, uint8_t *key) {
    memset(key, 'p', 30);
    key[9] = number % 3;
    sm_random_fill(random, key + 27, 3);
    return 30;
}

/* Each key is a prefix of the longer ones. */
static size_t nested_key(uint32_t number, sm_random *random, uint8_t *key) {
    (void)number;
    size_t length = sm_random_below(random, KEY_MOST);
    memset(key, 'a', length);
    return length;
}

static size_t descending_key(uint32_t number, sm_random *random, uint8_t *key) {
    (void)random;
    uint32_t big_endian = __builtin_bswap32(~number);
    memcpy(key, &big_endian, sizeof big_endian);
    return sizeof big_endian;
}

static const key_maker key_makers[] = {random_key, tied_key, prefixed_key, nested_key, descending_key};

static size_t key_of(const scenario *test, uint32_t number, uint8_t *key) {
    return test->make_key(number, &(sm_random){number}, key);
}

static size_t payload_of(const scenario *test, uint32_t number, uint8_t *payload) {
    bool large = test->large_every && number % test->large_every == 0;
    size_t filler = large ? test->payload_most - number % 1000 : number % 9;
    sm_random_fill(&(sm_random){number}, mempcpy(payload, &number, sizeof number), filler);
    return sizeof number + filler;
}

static sm_rc add_records(void *context, unsigned worker, size_t task) {
    const scenario *test = context;
    uint8_t key[KEY_MOST], *payload = malloc(test->payload_most + 16);
    sm_rc rc = RC_OK;
    for (size_t i = task * RECORDS_PER_TASK; i < SM_MIN(test->count, (task + 1) * RECORDS_PER_TASK) && !rc;
         i++)
        rc = sm_sorter_add(test->sorter, worker, key, key_of(test, i, key), payload,
                           payload_of(test, i, payload));
    free(payload);
    return rc;
}

static sm_rc fill(sm_job *job, scenario *test) {
    SM_CHECK(sm_sorter_create(job, test->memory, &test->sorter));
    return sm_parallel_for(job, test->count / RECORDS_PER_TASK + 1, add_records, test);
}

/* Every record must come once, intact, and with a key no less than the one before. */
static void check_output(sm_job *job, const scenario *test) {
    uint8_t key[KEY_MOST], previous[KEY_MOST], *payload = malloc(test->payload_most + 16);
    bool *seen = calloc(test->count + 1, sizeof *seen);
    size_t previous_bytes = 0;
    sm_sorted record;
    for (uint32_t i = 0, number; i < test->count; i++) {
        sm_assert_ok(job, sm_sorter_next(test->sorter, &record));
        assert_non_null(record.key);
        memcpy(&number, record.payload, sizeof number);
        assert_true(number < test->count && !seen[number]);
        seen[number] = true;
        assert_int_equal(record.key_bytes, key_of(test, number, key));
        assert_int_equal(record.payload_bytes, payload_of(test, number, payload));
        assert_int_equal(memcmp(record.key, key, record.key_bytes), 0);
        assert_int_equal(memcmp(record.payload, payload, record.payload_bytes), 0);
        int order = memcmp(previous, key, SM_MIN(previous_bytes, record.key_bytes));
        assert_true(order < 0 || (order == 0 && previous_bytes <= record.key_bytes));
        memcpy(previous, key, previous_bytes = record.key_bytes);
    }
    for (int again = 0; again < 2; again++) {
        sm_assert_ok(job, sm_sorter_next(test->sorter, &record));
        assert_null(record.key);
    }
    free(seen);
    free(payload);
}

typedef struct {
    uint64_t while_adding, in_all;
} spilled;

static spilled check_sort(sm_fixture *fixture, scenario test) {
    sm_fixture_renew_job(fixture);
    sm_job *job = fixture->job;
    spilled bytes;
    sm_assert_ok(job, fill(job, &test));
    bytes.while_adding = job->counters[COUNTER_SPILL_BYTES_WRITTEN];
    sm_assert_ok(job, sm_sorter_finish(test.sorter));
    bytes.in_all = job->counters[COUNTER_SPILL_BYTES_WRITTEN];
    check_output(job, &test);
    sm_sorter_release(test.sorter);
    assert_int_equal(fixture->runtime->temp_bytes, 0);
    return bytes;
}

static void sorts_in_memory_without_spilling(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 3);
    static const uint32_t counts[] = {0, 1, 2, 5, 40, 1000, 12000};
    for (size_t maker = 0; maker < SM_COUNT_OF(key_makers); maker++)
        for (size_t i = 0; i < SM_COUNT_OF(counts); i++) {
            scenario test = {.make_key = key_makers[maker], .count = counts[i], .memory = 28 * SM_MIB};
            assert_int_equal(check_sort(fixture, test).in_all, 0);
        }
    sm_fixture_release(fixture);
}

static void sorts_on_disk(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 3);
    for (size_t maker = 0; maker < SM_COUNT_OF(key_makers); maker++) {
        scenario test = {.make_key = key_makers[maker],
                         .count = key_makers[maker] == nested_key ? 20000 : 120000};
        assert_true(check_sort(fixture, test).while_adding > 0);
    }
    sm_fixture_release(fixture);
}

static void merges_in_several_passes_when_the_budget_is_short(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_fixture_leave_memory(fixture, 1300 * SM_KIB);
    spilled bytes =
        check_sort(fixture, (scenario){.make_key = random_key, .count = 700000, .memory = 30 * SM_MIB});
    assert_true(bytes.in_all > 5 * bytes.while_adding / 2);
    sm_fixture_release(fixture);
}

static void stays_within_its_memory(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 2);
    sm_job *job = fixture->job;
    scenario test = {.make_key = random_key, .count = 600000, .memory = 3 * SM_MIB};
    size_t least_left = sm_memory_available(job) - test.memory;
    sm_assert_ok(job, fill(job, &test));
    assert_true(sm_memory_available(job) >= least_left);
    sm_assert_ok(job, sm_sorter_finish(test.sorter));
    check_output(job, &test);
    assert_true(sm_memory_available(job) >= least_left);
    sm_sorter_release(test.sorter);
    sm_fixture_release(fixture);
}

static void sorts_records_larger_than_a_block_or_its_memory(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create_with((sm_settings){.threads = 2, .direct_io = true});
    check_sort(fixture,
               (scenario){.make_key = random_key, .count = 9000, .payload_most = 66000, .large_every = 97});
    check_sort(
        fixture,
        (scenario){.make_key = tied_key, .count = 9000, .payload_most = 5 * SM_MIB, .large_every = 1499});
    sm_fixture_release(fixture);
}

static void reports_limits_and_interruption(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create_with((sm_settings){.threads = 2, .temp_limit = SM_MIB});
    scenario test = {.make_key = random_key, .count = 200000};
    assert_int_equal(fill(fixture->job, &test), RC_LIMIT);
    sm_assert_error(fixture->job, RC_LIMIT, "temp limit");
    sm_sorter_release(test.sorter);

    sm_fixture_renew_job(fixture);
    test.count = 5000;
    sm_assert_ok(fixture->job, fill(fixture->job, &test));
    sm_job_interrupt(fixture->job);
    assert_int_equal(sm_sorter_finish(test.sorter), RC_INTERRUPTED);
    sm_sorter_release(test.sorter);

    sm_fixture_renew_job(fixture);
    sm_fixture_leave_memory(fixture, 2 * SM_MIB);
    test = (scenario){.make_key = random_key, .count = 1, .payload_most = 3 * SM_MIB, .large_every = 1};
    assert_int_equal(fill(fixture->job, &test), RC_LIMIT);
    sm_assert_error(fixture->job, RC_LIMIT, "a row to be sorted");
    sm_sorter_release(test.sorter);
    sm_fixture_release(fixture);
}

typedef struct {
    uint64_t key;
    uint32_t position;
} pair;

static int compare_pairs(const void *left, const void *right) {
    const pair *a = left, *b = right;
    if (a->key != b->key) return a->key < b->key ? -1 : 1;
    return (a->position > b->position) - (a->position < b->position);
}

static void check_radix_sort(size_t count, uint64_t mask, bool skewed, sm_random *random) {
    uint64_t *keys = calloc(3 * count + 1, sizeof *keys), *bare_keys = keys + count,
             *spare_keys = keys + 2 * count;
    uint32_t *values = calloc(2 * count + 1, sizeof *values);
    pair *expected = calloc(count + 1, sizeof *expected);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t key = sm_random_next(random) >> (skewed ? sm_random_below(random, 64) : 0);
        keys[i] = bare_keys[i] = (key & mask) | (0x5555555555555555 & ~mask);
        values[i] = i;
        expected[i] = (pair){keys[i], i};
    }
    qsort(expected, count, sizeof *expected, compare_pairs);
    sm_radix_sort(keys, values, count, spare_keys, values + count);
    sm_radix_sort(bare_keys, NULL, count, spare_keys, NULL);
    for (size_t i = 0; i < count; i++)
        if (keys[i] != expected[i].key || bare_keys[i] != keys[i] || values[i] != expected[i].position)
            fail_msg("item %zu of %zu is wrong with mask %llx", i, count, (unsigned long long)mask);
    free(expected);
    free(values);
    free(keys);
}

static void radix_sort_is_stable_and_agrees_with_qsort(void **state) {
    (void)state;
    static const uint64_t masks[] = {UINT64_MAX,        0, 1, 0x8000000000000001, 0xFFFFF000FFFFF, 0xFFFFFF,
                                     0x1111111111111111};
    static const size_t counts[] = {0, 1, 2, 32, 33, 300, 5000, 70000};
    sm_random random = {7};
    for (size_t mask = 0; mask < SM_COUNT_OF(masks); mask++)
        for (size_t i = 0; i < 2 * SM_COUNT_OF(counts); i++)
            check_radix_sort(counts[i / 2], masks[mask], i % 2, &random);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sorts_in_memory_without_spilling),
        cmocka_unit_test(sorts_on_disk),
        cmocka_unit_test(merges_in_several_passes_when_the_budget_is_short),
        cmocka_unit_test(stays_within_its_memory),
        cmocka_unit_test(sorts_records_larger_than_a_block_or_its_memory),
        cmocka_unit_test(reports_limits_and_interruption),
        cmocka_unit_test(radix_sort_is_stable_and_agrees_with_qsort),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
