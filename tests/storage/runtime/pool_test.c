#include <pthread.h>
#include <sched.h>
#include <signal.h>

#include "storage/runtime/pool.h"
#include "tests/support/fixture.h"

/* Tasks cannot use cmocka, which jumps on failure; they fail the job instead. */
#define EXPECT(job, condition)                                                                               \
    SM_CHECK((condition) ? RC_OK : sm_fail(job, RC_QUERY, NULL, "not %s", #condition))

enum { WORKERS = 4, TASKS = 1000 };

typedef struct {
    sm_job *job;
    _Atomic int runs[TASKS], inside[WORKERS], finished;
    size_t failing_index;
} tally;

static sm_rc count_run(void *context, unsigned worker, size_t index) {
    tally *seen = context;
    EXPECT(seen->job, worker < WORKERS && atomic_fetch_add(&seen->inside[worker], 1) == 0);
    seen->runs[index]++;
    seen->inside[worker]--;
    seen->finished++;
    return RC_OK;
}

static void every_task_runs_once_under_an_exclusive_number(void **state) {
    sm_job *job = ((sm_fixture *)*state)->job;
    assert_int_equal(sm_workers(job), WORKERS);
    for (size_t count = 0; count <= TASKS; count += 1 + count / 8) {
        tally seen = {.job = job};
        sm_assert_ok(job, sm_parallel_for(job, count, count_run, &seen));
        for (size_t i = 0; i < TASKS; i++) assert_int_equal(seen.runs[i], i < count);
        assert_false(sm_in_parallel());
    }
}

/* Holds up task 0, and so its stride, until all other tasks are done. Without stealing the job times out. */
static sm_rc wait_for_the_rest(void *context, unsigned worker, size_t index) {
    tally *seen = context;
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    EXPECT(seen->job, sigismember(&blocked, SIGINT) == (worker != 0));
    for (; index == 0 && seen->finished < TASKS - 1; sched_yield()) SM_CHECK(sm_job_check(seen->job));
    return count_run(context, worker, index);
}

static void a_blocked_stride_is_stolen(void **state) {
    tally seen = {.job = ((sm_fixture *)*state)->job};
    seen.job->deadline = sm_now() + 60;
    sm_assert_ok(seen.job, sm_parallel_for(seen.job, TASKS, wait_for_the_rest, &seen));
    assert_int_equal(seen.finished, TASKS);
}

typedef struct {
    sm_job *job;
    unsigned worker;
    size_t next_index;
    bool in_parallel;
} expectation;

static sm_rc expect_in_line(void *context, unsigned worker, size_t index) {
    expectation *expected = context;
    EXPECT(expected->job, worker == expected->worker && index == expected->next_index++);
    EXPECT(expected->job, sm_in_parallel() == expected->in_parallel);
    return RC_OK;
}

static sm_rc nest(void *context, unsigned worker, size_t index) {
    expectation expected = {context, worker, 0, true};
    SM_CHECK(sm_parallel_for(context, index % 5, expect_in_line, &expected));
    EXPECT(context, expected.next_index == index % 5 && sm_in_parallel());
    return RC_OK;
}

static void nested_and_single_tasks_run_in_line(void **state) {
    sm_job *job = ((sm_fixture *)*state)->job;
    sm_assert_ok(job, sm_parallel_for(job, TASKS, nest, job));
    sm_assert_ok(job, sm_parallel_for(job, 1, expect_in_line, &(expectation){job, 0, 0, false}));
}

static void *run_second_job(void *context) {
    expectation *expected = context;
    sm_parallel_for(expected->job, TASKS, expect_in_line, expected);
    return NULL;
}

static sm_rc start_second_job(void *context, unsigned worker, size_t index) {
    (void)worker;
    pthread_t thread;
    if (index == 0 && pthread_create(&thread, NULL, run_second_job, context) == 0) pthread_join(thread, NULL);
    return RC_OK;
}

static void a_second_job_runs_in_line_while_the_pool_is_busy(void **state) {
    sm_fixture *fixture = *state;
    expectation expected = {sm_job_create(fixture->runtime, 0), 0, 0, true};
    sm_assert_ok(fixture->job, sm_parallel_for(fixture->job, WORKERS, start_second_job, &expected));
    sm_assert_ok(expected.job, sm_job_check(expected.job));
    assert_int_equal(expected.next_index, TASKS);
    sm_job_release(expected.job);
}

/* All workers meet in their first task; then one fails and the others stop. */
static sm_rc stop_or_fail(void *context, unsigned worker, size_t index) {
    tally *seen = context;
    (void)worker;
    for (seen->finished++; seen->finished < WORKERS; sched_yield()) SM_CHECK(sm_job_check(seen->job));
    return index == seen->failing_index ? RC_INPUT : RC_STOP;
}

static void a_failure_outranks_a_stop_and_both_end_the_loop(void **state) {
    sm_job *job = ((sm_fixture *)*state)->job;
    job->deadline = sm_now() + 60;
    for (size_t failing = 0; failing <= WORKERS; failing++) {
        tally seen = {.job = job, .failing_index = failing};
        assert_int_equal(sm_parallel_for(job, TASKS, stop_or_fail, &seen),
                         failing < WORKERS ? RC_INPUT : RC_STOP);
        assert_int_equal(seen.finished, WORKERS);
    }
}

static void an_interrupted_job_starts_no_task(void **state) {
    tally seen = {.job = ((sm_fixture *)*state)->job};
    sm_job_interrupt(seen.job);
    assert_int_equal(sm_parallel_for(seen.job, TASKS, count_run, &seen), RC_INTERRUPTED);
    assert_int_equal(seen.finished, 0);
}

static int set_up(void **state) {
    *state = sm_fixture_create(0, WORKERS);
    return 0;
}

static int tear_down(void **state) {
    sm_fixture_release(*state);
    return 0;
}

#define POOL_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(every_task_runs_once_under_an_exclusive_number),
        POOL_TEST(a_blocked_stride_is_stolen),
        POOL_TEST(nested_and_single_tasks_run_in_line),
        POOL_TEST(a_second_job_runs_in_line_while_the_pool_is_busy),
        POOL_TEST(a_failure_outranks_a_stop_and_both_end_the_loop),
        POOL_TEST(an_interrupted_job_starts_no_task),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
