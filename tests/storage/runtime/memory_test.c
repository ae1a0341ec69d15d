#include <string.h>

#include "storage/runtime/arena.h"
#include "storage/runtime/memory.h"
#include "tests/support/fixture.h"

static void blocks_are_aligned_zeroed_and_have_slack(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    static const size_t sizes[] = {0, 1, 1000, 48 * SM_KIB - 1, 48 * SM_KIB, SM_MIB, 5 * SM_MIB + 3};
    for (size_t i = 0; i < 2 * SM_COUNT_OF(sizes); i++) { /* each size twice, to meet a reused block */
        size_t size = sizes[i / 2], nonzero = 0;
        uint8_t *block = sm_alloc_zeroed(fixture->job, size, "a test");
        assert_non_null(block);
        assert_int_equal((uintptr_t)block % SM_CACHE_LINE, 0);
        assert_true(sm_memory_available(fixture->job) < fixture->available_at_start - size);
        for (size_t at = 0; at < size; at++) nonzero += block[at] != 0;
        assert_int_equal(nonzero, 0);
        memset(block, 0xAB, size + SM_SLACK);
        sm_free(block);
    }
    sm_fixture_release(fixture);
}

static void the_budget_gives_what_it_has_and_no_more(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_job *job = fixture->job;
    sm_free(sm_try_alloc(job, SM_MIB)); /* a spare mapping must not stand in the way */
    void *all = sm_try_alloc(job, sm_memory_available(job));
    assert_non_null(all);
    assert_null(sm_try_alloc(job, 8 * SM_KIB));
    assert_false(sm_memory_reserve(fixture->runtime, 8 * SM_KIB));
    sm_free(all);
    assert_null(sm_try_alloc(job, SIZE_MAX));
    assert_int_equal(sm_job_check(job), RC_OK);
    assert_null(sm_alloc(job, SM_LEAST_MEMORY, "a large list"));
    sm_assert_error(job, RC_LIMIT, "a large list");
    sm_fixture_release(fixture);
}

/* Fills the budget with blocks of one size, and frees all but the last, which pins the top of the heap. */
static void *churn(sm_job *job, size_t size) {
    void **newest = NULL;
    for (void **block; (block = sm_try_alloc(job, size)); newest = block) {
        memset(block, 1, size);
        *block = newest;
    }
    for (void **block = *newest, **older; block; block = older) {
        older = *block;
        sm_free(block);
    }
    return newest;
}

static void freed_memory_does_not_stay_resident_beside_new(void **state) {
    (void)state;
#ifdef __SANITIZE_ADDRESS__
    skip(); /* the sanitizer keeps freed blocks */
#endif
    sm_fixture *fixture = sm_fixture_create(0, 1);
    static const size_t sizes[] = {2000, 300 * SM_KIB, 20000, 3 * SM_MIB, 500, 9 * SM_MIB};
    void *pinned[SM_COUNT_OF(sizes)];
    for (size_t i = 0; i < SM_COUNT_OF(sizes); i++) pinned[i] = churn(fixture->job, sizes[i]);
    assert_in_range(sm_peak_resident_bytes(), SM_LEAST_BUDGET, SM_LEAST_MEMORY - 8 * SM_MIB);
    for (size_t i = 0; i < SM_COUNT_OF(sizes); i++) sm_free(pinned[i]);
    sm_fixture_release(fixture);
}

static void a_large_block_needs_room_only_for_its_growth(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    size_t third = sm_memory_available(fixture->job) / 3;
    char *block = sm_try_alloc(fixture->job, 2 * third);
    assert_non_null(block);
    block[0] = 'x';
    assert_null(sm_try_extend(fixture->job, block, 1, 4 * third));
    assert_non_null(block = sm_try_extend(fixture->job, block, 1, 3 * third - SM_MIB));
    assert_int_equal(block[0], 'x');
    sm_free(block);
    sm_fixture_release(fixture);
}

static void a_growing_array_keeps_its_items_up_to_the_refusal(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_fixture_leave_memory(fixture, 7 * SM_MIB);
    uint32_t *items = NULL;
    size_t capacity = 0, count = 0;
    for (; sm_grow(fixture->job, &items, &capacity, count + 1, sizeof *items, "numbers") == RC_OK; count++)
        items[count] = (uint32_t)count;
    sm_assert_error(fixture->job, RC_LIMIT, "numbers");
    assert_in_range(count * sizeof *items, 3 * SM_MIB, 7 * SM_MIB + 8 * SM_KIB);
    for (size_t i = 0; i < count; i++) assert_int_equal(items[i], i);
    assert_int_equal(sm_grow(fixture->job, &items, &capacity, SIZE_MAX / 4 + 2, sizeof *items, ""), RC_LIMIT);
    assert_int_equal(capacity, count);
    sm_free(items);
    sm_fixture_release(fixture);
}

static void arena_allocations_survive_later_ones_and_rewinds(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_arena arena = {.job = fixture->job};
    sm_random random = {3};
    struct {
        sm_arena_mark before;
        uint8_t *bytes;
        size_t size;
    } live[64];
    size_t count = 0;
    for (int step = 0; step < 4000; step++) {
        if (count == SM_COUNT_OF(live) || (count && sm_random_below(&random, 8) == 0)) {
            for (size_t i = 0; i < count; i++)
                if (live[i].size) assert_true(live[i].bytes[0] == i && live[i].bytes[live[i].size - 1] == i);
            count = sm_random_below(&random, count);
            sm_arena_rewind(&arena, live[count].before);
        }
        live[count].before = sm_arena_here(&arena);
        live[count].size = sm_random_below(&random, (size_t)1 << sm_random_below(&random, 20));
        live[count].bytes = sm_arena_alloc(&arena, live[count].size);
        assert_non_null(live[count].bytes);
        assert_int_equal((uintptr_t)live[count].bytes % 16, 0);
        memset(live[count].bytes, (int)count, live[count].size);
        count++;
    }
    sm_arena_rewind(&arena, (sm_arena_mark){0});
    assert_true(arena.held < 300 * SM_KIB);
    sm_arena_release(&arena);
    assert_int_equal(arena.held, 0);
    sm_fixture_release(fixture);
}

static void an_arena_refuses_too_much_and_stays_usable(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_arena arena = {.job = fixture->job};
    const char *copy = sm_arena_copy(&arena, "abcdef", 3);
    assert_null(sm_arena_zeroed(&arena, SIZE_MAX / 8 + 2, 8));
    assert_null(sm_arena_alloc(&arena, SM_LEAST_MEMORY));
    sm_assert_error(fixture->job, RC_LIMIT, "not enough memory");
    assert_string_equal(sm_arena_copy(&arena, NULL, 0), "");
    assert_string_equal(copy, "abc");
    sm_arena_release(&arena);
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_are_aligned_zeroed_and_have_slack),
        cmocka_unit_test(the_budget_gives_what_it_has_and_no_more),
        cmocka_unit_test(freed_memory_does_not_stay_resident_beside_new),
        cmocka_unit_test(a_large_block_needs_room_only_for_its_growth),
        cmocka_unit_test(a_growing_array_keeps_its_items_up_to_the_refusal),
        cmocka_unit_test(arena_allocations_survive_later_ones_and_rewinds),
        cmocka_unit_test(an_arena_refuses_too_much_and_stays_usable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
