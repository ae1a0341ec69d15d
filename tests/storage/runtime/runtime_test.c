#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "storage/runtime/host.h"
#include "storage/runtime/memory.h"
#include "tests/support/fixture.h"

static void assert_refused(sm_settings settings, const char *part) {
    sm_error error;
    sm_runtime *runtime;
    assert_int_equal(sm_runtime_create(&settings, &error, &runtime), RC_USAGE);
    assert_null(runtime);
    assert_non_null(strstr(error.message, part));
}

static void bad_settings_are_refused(void **state) {
    (void)state;
    assert_refused((sm_settings){.memory = SM_LEAST_MEMORY - 1}, "64 MiB");
    assert_refused((sm_settings){.lock_wait_seconds = -1}, "lock");
}

static void the_environment_picks_kernels_and_back_end(void **state) {
    (void)state;
    setenv("STARMATCH_SIMD", "mmx", 1);
    assert_refused((sm_settings){0}, "STARMATCH_SIMD");
    setenv("STARMATCH_SIMD", "scalar", 1);
    setenv("STARMATCH_IO", "aio", 1);
    assert_refused((sm_settings){0}, "STARMATCH_IO");
    setenv("STARMATCH_IO", "pread", 1);
    sm_fixture *fixture = sm_fixture_create(0, 1);
    assert_string_equal(sm_simd_name(fixture->runtime->simd), "scalar");
    assert_string_equal(sm_io_backend_name(fixture->runtime->io_backend), "pread");
    sm_fixture_release(fixture);
    unsetenv("STARMATCH_SIMD");
    unsetenv("STARMATCH_IO");
}

static void threads_and_budget_follow_the_memory(void **state) {
    (void)state;
    for (size_t memory = SM_LEAST_MEMORY; memory <= 16384 * SM_MIB; memory *= 4) {
        sm_fixture *fixture = sm_fixture_create(memory, 100000);
        size_t budget = sm_memory_available(fixture->job);
        assert_in_range(budget, memory / 2 - SM_MIB,
                        memory - fixture->runtime->store_cache_bytes - 9 * SM_MIB);
        assert_in_range(fixture->runtime->settings.threads, 4,
                        SM_MIN(budget / (7 * SM_MIB), SM_MOST_THREADS));
        sm_fixture_release(fixture);
    }
}

static void a_large_embedding_program_gets_the_least_budget(void **state) {
    (void)state;
    size_t held_bytes = SM_LEAST_MEMORY + 16 * SM_MIB;
    volatile char *held = malloc(held_bytes);
    for (size_t at = 0; at < held_bytes; at += 4 * SM_KIB) held[at] = 1;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    assert_in_range(sm_memory_available(fixture->job), SM_LEAST_BUDGET - SM_MIB, SM_LEAST_BUDGET);
    sm_fixture_release(fixture);
    free((void *)held);
}

static void spill_goes_beside_the_database_if_it_can(void **state) {
    (void)state;
    sm_fixture *home = sm_fixture_create(0, 1);
    assert_string_equal(home->runtime->settings.temp_dir, home->dir);
    sm_fixture *homeless =
        sm_fixture_create_with((sm_settings){.home_dir = sm_fixture_path(home, "missing")});
    const char *fallback = homeless->runtime->settings.temp_dir;
    assert_memory_equal(fallback, home->dir,
                        strlen(fallback)); /* the folder that holds the scratch folders */
    sm_fixture_release(homeless);
    sm_fixture_release(home);
}

static void put(sm_fixture *fixture, const char *name, const char *text) {
    sm_fixture_write(fixture, name, text, strlen(text));
}

static void assert_limits(sm_fixture *fixture, const char *membership, uint64_t memory, unsigned cpus) {
    put(fixture, "membership", membership);
    sm_limits limits = sm_cgroup_limits(sm_fixture_path(fixture, "membership"), fixture->dir);
    assert_int_equal(limits.memory, memory);
    assert_int_equal(limits.cpus, cpus);
}

static void control_groups_of_both_versions_are_read(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    static const char *const folders[] = {"outer", "outer/inner", "memory", "cpu,cpuacct",
                                          "cpu,cpuacct/free"};
    for (size_t i = 0; i < SM_COUNT_OF(folders); i++)
        assert_int_equal(mkdir(sm_fixture_path(fixture, folders[i]), 0700), 0);
    put(fixture, "outer/memory.max", "5000\n");
    put(fixture, "outer/cpu.max", "max 100000\n");
    put(fixture, "outer/inner/memory.max", "max\n");
    put(fixture, "outer/inner/cpu.max", "250000 100000\n");
    assert_limits(fixture, "0::/outer/inner\n", 5000, 3);
    assert_limits(fixture, "0::/outer\n", 5000, UINT_MAX);
    assert_limits(fixture, "0::/\nnonsense\n", UINT64_MAX, UINT_MAX);

    put(fixture, "memory/memory.limit_in_bytes", "7000\n");
    put(fixture, "cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
    put(fixture, "cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    put(fixture, "cpu,cpuacct/free/cpu.cfs_quota_us", "-1\n");
    put(fixture, "cpu,cpuacct/free/cpu.cfs_period_us", "100000\n");
    assert_limits(fixture, "4:memory:/not/mounted\n3:cpuset:/\n2:cpu,cpuacct:/free\n", 7000, 1);
    sm_fixture_release(fixture);
}

static void a_job_keeps_its_first_error_and_forgives_only_query_errors(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_job *job = fixture->job;
    sm_fail(job, RC_QUERY, "Advice.", "error %d", 1);
    assert_int_equal(sm_fail(job, RC_STORAGE, NULL, "error 2"), RC_STORAGE);
    assert_int_equal(sm_job_check(job), RC_QUERY);
    sm_assert_error(job, RC_QUERY, "error 1");
    assert_string_equal(job->error.hint, "Advice.");
    sm_job_forgive(job);
    assert_int_equal(sm_job_check(job), RC_OK);

    sm_fail(job, RC_QUERY, NULL, "error 3");
    sm_job_interrupt(job);
    for (int round = 0; round < 2; round++) {
        sm_job_forgive(job);
        assert_int_equal(sm_job_check(job), RC_INTERRUPTED);
        sm_assert_error(job, RC_INTERRUPTED, "interrupted");
    }
    sm_fixture_release(fixture);
}

static void a_passed_deadline_is_a_limit(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_job *job = sm_job_create(fixture->runtime, 3600);
    assert_int_equal(sm_job_check(job), RC_OK);
    job->deadline -= 3601;
    assert_int_equal(sm_job_check(job), RC_LIMIT);
    sm_assert_error(job, RC_LIMIT, "timeout");
    sm_job_release(job);
    sm_fixture_release(fixture);
}

static void a_long_message_is_cut_between_characters(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    int before = sizeof fixture->job->error.message - 3;
    sm_fail(fixture->job, RC_QUERY, NULL, "%*s\u20AC", before, "");
    assert_int_equal(strlen(fixture->job->error.message), before);
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_settings_are_refused),
        cmocka_unit_test(the_environment_picks_kernels_and_back_end),
        cmocka_unit_test(threads_and_budget_follow_the_memory),
        cmocka_unit_test(a_large_embedding_program_gets_the_least_budget),
        cmocka_unit_test(spill_goes_beside_the_database_if_it_can),
        cmocka_unit_test(control_groups_of_both_versions_are_read),
        cmocka_unit_test(a_job_keeps_its_first_error_and_forgives_only_query_errors),
        cmocka_unit_test(a_passed_deadline_is_a_limit),
        cmocka_unit_test(a_long_message_is_cut_between_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
