/* Single codes against the sets that they were made from, at every width and under every instruction set. */
#include "storage/runtime/memory.h"
#include "tests/support/fixture.h"
#include "vend/encode.h"
#include "vend/pages.h"

#define MOST_MEMBERS 700

static sm_fixture *fixture;
static sm_encoder encoder;

typedef struct {
    sm_vertex owner, members[MOST_MEMBERS];
    uint32_t count;
} set;

static bool has(const set *s, sm_vertex vertex) {
    for (uint32_t i = 0; i < s->count; i++)
        if (s->members[i] == vertex) return true;
    return false;
}

/* The gaps are of one size, with a leap now and then. */
static void draw_set(sm_random *random, uint32_t vertex_count, set *out) {
    uint64_t wanted = sm_random_below(random, 1 + (MOST_MEMBERS >> sm_random_below(random, 7)));
    uint64_t gap =
        1 + (vertex_count / (wanted + 1) >> sm_random_below(random, 2) * sm_random_below(random, 30));
    out->owner = (sm_vertex)sm_random_below(random, vertex_count);
    out->count = 0;
    for (uint64_t next = sm_random_below(random, gap); out->count < wanted && next < vertex_count;) {
        out->members[out->count++] = (sm_vertex)next;
        next += 1 + sm_random_below(random, sm_random_below(random, wanted) ? 2 * gap : vertex_count);
    }
}

/* The block is no longer than what is stored, so that the sanitizer sees a search that reads too far. */
static uint8_t *encode(const set *s) {
    uint8_t code[SM_MOST_CODE_BYTES + 8] = {0}, zeros[sizeof code] = {0};
    uint32_t bytes = sm_encode(&encoder, s->owner, s->members, s->count, code);
    assert_in_range(bytes, 2, encoder.format.bits / 8);
    assert_memory_equal(code + bytes, zeros, sizeof code - bytes);
    bytes = (bytes + CODE_STRIDE_STEP - 1) / CODE_STRIDE_STEP * CODE_STRIDE_STEP;
    uint8_t *stored = memset(sm_alloc(fixture->job, bytes, "a code"), 0xa5, bytes + SM_SLACK);
    assert_true(sm_code_is_sound(&encoder.format, memcpy(stored, code, bytes), bytes));
    return stored;
}

static void compare(const set *s, const uint8_t *code, sm_vertex vertex, uint64_t seed) {
    sm_code_format format = encoder.format;
    bool scalar = sm_code_may_hold(&format, code, s->owner, vertex), is_member = has(s, vertex);
    if (is_member ? !scalar : scalar && sm_code_is_exact(code))
        fail_msg("seed %lu: wrong about %u", seed, vertex);
    for (sm_simd simd = SIMD_AVX2; simd <= fixture->runtime->simd; simd++) {
        format.search = sm_gap_search_for(simd);
        if (sm_code_may_hold(&format, code, s->owner, vertex) != scalar)
            fail_msg("seed %lu: %s differs about %u", seed, sm_simd_name(simd), vertex);
    }
}

static void no_member_is_refuted_and_the_twins_agree(void **state) {
    (void)state;
    static const uint32_t vertex_counts[] = {1, 2, 300, 65536, 65537, 50000000, UINT32_MAX};
    size_t forms[HASHED_BOTH + 1][2] = {0};
    for (uint64_t seed = 0; seed < 6000; seed++) {
        sm_random random = {seed};
        uint32_t vertex_count = vertex_counts[seed % SM_COUNT_OF(vertex_counts)];
        uint32_t bytes = SM_CODE_BYTES_STEP * (1 + seed % (SM_MOST_CODE_BYTES / SM_CODE_BYTES_STEP));
        sm_encoder_init(&encoder, sm_code_format_of(vertex_count, bytes, SIMD_SCALAR));
        encoder.horizon >>= sm_random_below(&random, 3);
        set s;
        draw_set(&random, vertex_count, &s);
        uint8_t *code = encode(&s);
        forms[sm_code_header_of(code).hashed][sm_code_header_of(code).count > 0]++;
        for (uint32_t i = 0; i < s.count; i++)
            for (sm_vertex near = s.members[i] - 1; near != s.members[i] + 2; near++)
                if (near < vertex_count) compare(&s, code, near, seed);
        for (int i = 0; i < 20; i++)
            compare(&s, code, (sm_vertex)sm_random_below(&random, vertex_count), seed);
        sm_free(code);
    }
    for (int hashed = 0; hashed <= HASHED_BOTH; hashed++) assert_true(forms[hashed][1] > 0);
    assert_true(forms[0][0] > 0 && forms[HASHED_BOTH][0] > 0);
}

static void close_members_are_compressed(void **state) {
    (void)state;
    sm_encoder_init(&encoder, sm_code_format_of(1 << 30, SM_DEFAULT_CODE_BYTES, SIMD_SCALAR));
    set s = {0};
    for (; s.count < 100; s.count++) s.members[s.count] = 700000000 + 3 * s.count;
    uint8_t *code = encode(&s);
    assert_true(sm_code_is_exact(code));
    sm_free(code);
}

static void the_block_covers_what_a_full_slot_could_not(void **state) {
    (void)state;
    sm_encoder_init(&encoder, sm_code_format_of(1000000, SM_DEFAULT_CODE_BYTES, SIMD_SCALAR));
    set s = {.owner = 999999};
    for (; s.count < MOST_MEMBERS; s.count++)
        s.members[s.count] = 100 * s.count + (s.count < 300 ? 0 : 900000);
    uint8_t *code = encode(&s);
    for (sm_vertex vertex = 30000; vertex < 930000; vertex += 7)
        assert_false(sm_code_may_hold(&encoder.format, code, s.owner, vertex));
    sm_free(code);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_member_is_refuted_and_the_twins_agree),
        cmocka_unit_test(close_members_are_compressed),
        cmocka_unit_test(the_block_covers_what_a_full_slot_could_not),
    };
    fixture = sm_fixture_create(0, 1);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    sm_fixture_release(fixture);
    return failures;
}
