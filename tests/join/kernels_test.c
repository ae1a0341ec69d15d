/* Every kernel of every instruction set against a plain search. */
#include "tests/support/fixture.h"

#include <stdlib.h>

#include "join/kernels/kernels.h"
#include "star/sorted.h"
#include "storage/runtime/host.h"
#include "storage/runtime/memory.h"

extern const sm_kernels sm_kernels_emulated_avx512;

enum { UNIVERSE = 1 << 13, ROUNDS = 3000 };

typedef struct {
    sm_vertex *ids;
    size_t count;
} list;

/* What follows the list is garbage, and the block is no longer than the contract asks. */
static list random_list(sm_random *random, uint32_t spread, bool repeats, sm_vertex base) {
    static const size_t longest[] = {0, 3, 9, 17, 40, 300, 2000};
    size_t wanted = sm_random_below(random, longest[sm_random_below(random, SM_COUNT_OF(longest))] + 1);
    list made = {malloc(wanted * sizeof(sm_vertex) + SM_SLACK), 0};
    assert_non_null(made.ids);
    for (size_t i = 0; i < wanted; i++) made.ids[i] = base + (sm_vertex)sm_random_below(random, spread);
    qsort(made.ids, wanted, sizeof(sm_vertex), sm_by_vertex);
    for (size_t i = 0; i < wanted; i++)
        if (repeats || !i || made.ids[i] != made.ids[made.count - 1]) made.ids[made.count++] = made.ids[i];
    for (size_t i = 0; i < SM_SLACK / sizeof(sm_vertex); i++)
        made.ids[made.count + i] = i % 2 ? (sm_vertex)sm_random_next(random) : base + (sm_vertex)i;
    return made;
}

static bool holds(list set, sm_vertex vertex) {
    return set.count && bsearch(&vertex, set.ids, set.count, sizeof vertex, sm_by_vertex);
}

static void check_output(list a, list b, list out, bool repeats) {
    assert_true(out.count <= b.count);
    for (size_t i = 0; i < out.count; i++) {
        assert_true(holds(a, out.ids[i]) && holds(b, out.ids[i]));
        if (i) assert_true(out.ids[i - 1] < out.ids[i] || (repeats && out.ids[i - 1] == out.ids[i]));
    }
    for (size_t i = 0; i < a.count; i++) assert_int_equal(holds(out, a.ids[i]), holds(b, a.ids[i]));
}

static void check_kernels(const sm_kernels *kernels) {
    sm_random random = {7};
    uint32_t marks[UNIVERSE / 32] = {0};
    for (int round = 0; round < ROUNDS; round++) {
        bool repeats = round % 3 == 0;
        /* Around 2^31 a signed comparison would go wrong. */
        sm_vertex base = round % 5 ? 0 : (1U << 31) - 20;
        uint32_t spread = 8U << sm_random_below(&random, 11);
        list a = random_list(&random, spread, repeats, base), b = random_list(&random, spread, repeats, base);
        list out = {malloc(b.count * sizeof(sm_vertex) + SM_SLACK), 0};
        out.count = kernels->all_pairs(a.ids, a.count, b.ids, b.count, out.ids);
        check_output(a, b, out, repeats);
        assert_int_equal(kernels->count_pairs(a.ids, a.count, b.ids, b.count), out.count);
        out.count = kernels->gallop(a.ids, a.count, b.ids, b.count, out.ids);
        check_output(a, b, out, repeats);
        assert_true(out.count <= a.count);
        if (!base) {
            sm_mark(marks, a.ids, a.count);
            out.count = kernels->probe(marks, b.ids, b.count, out.ids);
            check_output(a, b, out, repeats);
            assert_int_equal(kernels->count_marked(marks, b.ids, b.count), out.count);
            sm_unmark(marks, a.ids, a.count);
        }
        free(a.ids);
        free(b.ids);
        free(out.ids);
    }
}

static void every_instruction_set_of_this_machine(void **state) {
    (void)state;
    for (sm_simd simd = SIMD_SCALAR; simd <= sm_host_simd(); simd++) check_kernels(sm_kernels_for(simd));
}

static void avx512_by_emulation(void **state) {
    (void)state;
    check_kernels(&sm_kernels_emulated_avx512);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_instruction_set_of_this_machine),
                                       cmocka_unit_test(avx512_by_emulation)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
