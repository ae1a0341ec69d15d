#include "tests/support/fixture.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "storage/runtime/memory.h"
#include "storage/spill/paged.h"

enum { WORDS = 50000 };

static enum { IS_SOUND, FLIPS_A_BIT, IS_FULL } disk;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
ssize_t __real_pwrite(int fd, const void *bytes, size_t count, off_t offset);
ssize_t __wrap_pwrite(int fd, const void *bytes, size_t count, off_t offset);

ssize_t __wrap_pwrite(int fd, const void *bytes, size_t count, off_t offset) {
    if (disk == IS_FULL) return errno = ENOSPC, -1;
    ssize_t written = __real_pwrite(fd, bytes, count, offset);
    if (disk == FLIPS_A_BIT) __real_pwrite(fd, &(char){*(const char *)bytes ^ 4}, 1, offset);
    return written;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static uint64_t word_at(const sm_paged *array, size_t index) {
    return *(const uint64_t *)sm_paged_read(array, index * sizeof(uint64_t));
}

static void it_holds_what_an_array_would(void **state) {
    (void)state;
    static uint64_t wanted[WORDS];
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_random random = {5};
    for (size_t memory = SM_MIB; memory >= SM_KIB; memory /= 16) {
        sm_paged array;
        size_t available = sm_memory_available(fixture->job);
        sm_assert_ok(fixture->job, sm_paged_create(fixture->job, sizeof wanted, memory, "a test", &array));
        assert_int_equal(array.frames != NULL, memory < sizeof wanted);
        assert_true(available - sm_memory_available(fixture->job) < memory + 4 * SM_PAGED_SPAN);
        for (int round = 0; round < 2; round++) {
            memset(wanted, 0, sizeof wanted);
            for (int i = 0; i < WORDS / 10; i++) {
                size_t read = sm_random_below(&random, WORDS), written = sm_random_below(&random, WORDS);
                assert_int_equal(word_at(&array, read), wanted[read]);
                *(uint64_t *)sm_paged_write(&array, written * sizeof(uint64_t)) = wanted[written] =
                    sm_random_next(&random);
            }
            for (size_t i = 0; i < WORDS; i++) assert_int_equal(word_at(&array, i), wanted[i]);
            sm_paged_clear(&array);
        }
        sm_paged_release(&array);
        assert_int_equal(fixture->runtime->temp_bytes, 0);
    }
    sm_assert_ok(fixture->job, sm_job_check(fixture->job));
    sm_fixture_release(fixture);
}

static void a_lost_page_fails_the_job(void **state) {
    (void)state;
    for (disk = IS_FULL; disk != IS_SOUND; disk--) {
        sm_fixture *fixture = sm_fixture_create(0, 1);
        sm_paged array;
        sm_assert_ok(fixture->job, sm_paged_create(fixture->job, WORDS, 0, "a test", &array));
        for (size_t at = 0; at < WORDS; at++) *(uint8_t *)sm_paged_write(&array, at) = 1;
        assert_int_equal(word_at(&array, 0), 0);
        sm_assert_error(fixture->job, RC_STORAGE, disk == IS_FULL ? "disk is full" : "corrupt");
        sm_paged_release(&array);
        sm_fixture_release(fixture);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(it_holds_what_an_array_would),
                                       cmocka_unit_test(a_lost_page_fails_the_job)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
