#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "storage/value/codec.h"
#include "tests/support/fixture.h"

#define ITEMS(...)                                                                                           \
    (const sm_value[]) {                                                                                     \
        __VA_ARGS__                                                                                          \
    }
#define LIST(...) sm_list(ITEMS(__VA_ARGS__), sizeof(ITEMS(__VA_ARGS__)) / sizeof(sm_value))
#define MAP(key, value) ((sm_value){.kind = VALUE_MAP, .length = 1, .items = ITEMS(TEXT(key), value)})
#define TEXT(literal) sm_string(literal, sizeof(literal) - 1)
#define INT sm_integer
#define TWO_TO_53 ((int64_t)1 << 53)

enum { BYTES_MOST = 8192 };

static int sign(int number) {
    return (number > 0) - (number < 0);
}

static int key_order(const sm_value *a, const sm_value *b, bool descending) {
    uint8_t left[BYTES_MOST], right[BYTES_MOST];
    size_t left_bytes = sm_sort_key_encode(a, descending, left) - left;
    size_t right_bytes = sm_sort_key_encode(b, descending, right) - right;
    assert_true(left_bytes <= sm_sort_key_most_bytes(a));
    int order = memcmp(left, right, SM_MIN(left_bytes, right_bytes));
    assert_true(order || left_bytes == right_bytes); /* no key is a prefix of another */
    return sign(order);
}

static void assert_order(const sm_value *a, const sm_value *b, int order) {
    assert_int_equal(sign(sm_value_order(a, b)), order);
    assert_int_equal(key_order(a, b, false), order);
    assert_int_equal(key_order(a, b, true), -order);
    assert_int_equal(sm_value_hash(a) == sm_value_hash(b), order == 0);
}

static void values_ascend_in_cypher_order(void **state) {
    (void)state;
    const sm_value ascending[] = {{.kind = VALUE_MAP},
                                  MAP("a", INT(2)),
                                  MAP("b", INT(1)),
                                  sm_node(1),
                                  sm_node(256),
                                  sm_relationship(sm_edge_at(0, 9), 5),
                                  sm_relationship(sm_edge_at(1, 0), 0),
                                  sm_list(NULL, 0),
                                  LIST(TEXT("a")),
                                  LIST(INT(1)),
                                  LIST(INT(1), sm_null()),
                                  LIST(sm_null()),
                                  {.kind = VALUE_PATH, .length = 1, .items = ITEMS(sm_node(0))},
                                  sm_string(NULL, 0),
                                  TEXT("\0"),
                                  TEXT("\0\0"),
                                  TEXT("\1"),
                                  TEXT("\2"),
                                  TEXT("a"),
                                  TEXT("ab"),
                                  TEXT("\u00E9"),
                                  sm_boolean(false),
                                  sm_boolean(true),
                                  sm_float(-INFINITY),
                                  sm_float(-0x1p64),
                                  INT(INT64_MIN),
                                  INT(INT64_MIN + 1),
                                  sm_float(-1.5),
                                  INT(-1),
                                  INT(0),
                                  sm_float(5e-324),
                                  sm_float(0x1p53),
                                  INT(TWO_TO_53 + 1),
                                  sm_float(0x1p53 + 2),
                                  INT(TWO_TO_53 + 3),
                                  INT(INT64_MAX - 1),
                                  INT(INT64_MAX),
                                  sm_float(0x1p63),
                                  sm_float(INFINITY),
                                  sm_float(NAN),
                                  sm_null()};
    for (int i = 0; i < (int)SM_COUNT_OF(ascending); i++)
        for (int j = 0; j < (int)SM_COUNT_OF(ascending); j++)
            assert_order(&ascending[i], &ascending[j], sign(i - j));

    const sm_value same[][2] = {{INT(0), sm_float(-0.0)},
                                {sm_float(NAN), sm_float(-NAN)},
                                {INT(INT64_MIN), sm_float(-0x1p63)},
                                {LIST(INT(1)), LIST(sm_float(1))}};
    for (size_t i = 0; i < SM_COUNT_OF(same); i++) assert_order(&same[i][0], &same[i][1], 0);
}

static void comparisons_have_three_values(void **state) {
    (void)state;
    const struct {
        sm_value a, b;
        const char *truths; /* of = <> < <= > >= */
    } cases[] = {
        {INT(1), sm_float(1), "TFFTFT"},
        {INT(TWO_TO_53 + 1), sm_float(0x1p53), "FTFFTT"},
        {INT(INT64_MAX), sm_float(0x1p63), "FTTTFF"},
        {sm_float(NAN), sm_float(NAN), "FTFFFF"},
        {sm_float(NAN), INT(1), "FTFFFF"},
        {sm_float(NAN), TEXT("a"), "FT????"},
        {sm_null(), sm_null(), "??????"},
        {LIST(INT(1)), sm_null(), "??????"},
        {INT(1), TEXT("1"), "FT????"},
        {TEXT("a"), TEXT("ab"), "FTTTFF"},
        {sm_boolean(true), sm_boolean(false), "FTFFTT"},
        {sm_node(1), sm_node(2), "FT????"},
        {sm_list(NULL, 0), LIST(sm_null()), "FTTTFF"},
        {LIST(INT(1), sm_null()), LIST(INT(1)), "FTFFTT"},
        {LIST(INT(1), INT(2)), LIST(INT(1), sm_null()), "??????"},
        {LIST(INT(1), INT(2)), LIST(INT(3), sm_null()), "FTTTFF"},
        {LIST(sm_null(), INT(2)), LIST(INT(1), INT(3)), "FT????"},
        {MAP("k", sm_null()), MAP("k", sm_null()), "??????"},
        {MAP("k", sm_null()), MAP("l", sm_null()), "FT????"},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) {
        char truths[7] = "";
        for (sm_comparison comparison = COMPARE_EQ; comparison <= COMPARE_GE; comparison++)
            truths[comparison] = "FT?"[sm_value_compare(comparison, &cases[i].a, &cases[i].b)];
        if (strcmp(truths, cases[i].truths) != 0) fail_msg("case %zu gives %s", i, truths);
    }
}

/* Integers and floats crowd around the same powers of two, where rounding matters. */
static sm_value random_number(sm_random *random, bool as_float) {
    static const int64_t centres[] = {0, TWO_TO_53, -TWO_TO_53, INT64_MAX - 512, INT64_MIN + 512};
    int64_t integer =
        centres[sm_random_below(random, SM_COUNT_OF(centres))] + ((int64_t)sm_random_below(random, 7) - 3);
    return as_float ? sm_float((double)integer + 0.5 * (double)sm_random_below(random, 2)) : INT(integer);
}

static sm_value random_value(sm_random *random, sm_arena *arena, sm_value_kind kind, int depth) {
    uint32_t small = (uint32_t)sm_random_below(random, 3);
    char text[2] = {(char)sm_random_below(random, 3), (char)sm_random_below(random, 3)};
    if (kind == VALUE_NULL) return sm_null();
    if (kind == VALUE_BOOLEAN) return sm_boolean(small);
    if (kind == VALUE_INTEGER || kind == VALUE_FLOAT) return random_number(random, kind == VALUE_FLOAT);
    if (kind == VALUE_STRING) return sm_string(sm_arena_copy(arena, text, small), small);
    if (kind == VALUE_NODE) return sm_node(small * 0x7FFFFFFF);
    if (kind == VALUE_EDGE) return sm_relationship(sm_edge_at(small, (uint64_t)small << 37), small);

    sm_value value = {.kind = kind, .length = kind == VALUE_PATH ? 2 * small + 1 : small};
    sm_value *items = sm_arena_zeroed(arena, sm_value_item_count(&value), sizeof *items);
    for (size_t i = 0; i < sm_value_item_count(&value); i++) {
        sm_value_kind item_kind = sm_random_below(random, depth ? VALUE_PATH + 1 : VALUE_LIST);
        if (kind == VALUE_PATH) item_kind = i % 2 ? VALUE_EDGE : VALUE_NODE;
        bool is_key = kind == VALUE_MAP && i % 2 == 0;
        items[i] = is_key ? sm_string(&"abcd"[i + (text[i / 2] & 1)], 1)
                          : random_value(random, arena, item_kind, depth - 1);
    }
    value.items = items;
    return value;
}

static void assert_round_trip(sm_arena *arena, const sm_value *value) {
    uint8_t bytes[BYTES_MOST], again[BYTES_MOST];
    size_t length = sm_value_encode(value, bytes) - bytes;
    assert_int_equal(length, sm_value_encoded_bytes(value));
    const uint8_t *at = bytes;
    sm_value decoded, copy;
    sm_assert_ok(arena->job, sm_value_decode(&at, bytes + length, arena, &decoded));
    assert_ptr_equal(at, bytes + length);
    sm_assert_ok(arena->job, sm_value_copy(arena, &decoded, &copy));
    sm_value_encode(&copy, again);
    assert_memory_equal(bytes, again, length);
    memset(bytes, 0xEE, length); /* the copy must not point here */
    assert_order(value, &copy, 0);
}

static void order_keys_hashes_and_encoding_agree_on_random_values(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_arena arena = {.job = fixture->job};
    sm_random random = {11};
    sm_value values[400];
    for (size_t i = 0; i < SM_COUNT_OF(values); i++) {
        values[i] = random_value(&random, &arena, i % (VALUE_PATH + 1), 2);
        assert_round_trip(&arena, &values[i]);
        for (size_t j = 0; j < i; j++)
            assert_order(&values[i], &values[j], -sign(sm_value_order(&values[j], &values[i])));
    }
    sm_arena_release(&arena);
    sm_fixture_release(fixture);
}

/* Decodes from a block of exactly that size, so that the sanitizer sees a read past its end. */
static sm_rc decode_alone(sm_arena *arena, const uint8_t *bytes, size_t length) {
    uint8_t *block = memcpy(malloc(length), bytes, length);
    const uint8_t *at = block;
    sm_value value;
    sm_rc rc = sm_value_decode(&at, block + length, arena, &value);
    if (rc == RC_OK) assert_round_trip(arena, &value);
    free(block);
    return rc;
}

static void damaged_bytes_are_an_error_or_another_value(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_arena arena = {.job = fixture->job};
    sm_random random = {12};
    uint8_t bytes[BYTES_MOST];
    for (int round = 0; round < 2000; round++) {
        sm_value value = random_value(&random, &arena, round % (VALUE_PATH + 1), 2);
        size_t length = sm_value_encode(&value, bytes) - bytes;
        for (size_t cut = 1; cut < length; cut++)
            assert_int_equal(decode_alone(&arena, bytes, cut), RC_STORAGE);
        bytes[sm_random_below(&random, length)] = (uint8_t)sm_random_next(&random);
        sm_rc rc = decode_alone(&arena, bytes, length);
        assert_true(rc == RC_OK || rc == RC_STORAGE);
        sm_arena_release(&arena);
    }
    for (size_t at = 0; at < BYTES_MOST; at++) bytes[at] = at % 2 ? at < BYTES_MOST - 1 : VALUE_LIST;
    assert_int_equal(decode_alone(&arena, bytes, BYTES_MOST), RC_STORAGE); /* nested too deeply */
    sm_arena_release(&arena);
    sm_fixture_release(fixture);
}

static void the_stored_forms_do_not_change(void **state) {
    (void)state;
    sm_value value = LIST(INT(-300), sm_float(1.5), TEXT("ab"), sm_boolean(true), sm_null());
    static const uint8_t expected[] = {5, 5,    2,    0xD7, 4, 3,   0,   0, 0, 0, 0,
                                       0, 0xF8, 0x3F, 4,    2, 'a', 'b', 1, 1, 0};
    uint8_t bytes[BYTES_MOST];
    assert_int_equal(sm_value_encode(&value, bytes) - bytes, sizeof expected);
    assert_memory_equal(bytes, expected, sizeof expected);
    assert_int_equal(sm_value_hash(&value), 0x5977C59A5D55D45C);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_ascend_in_cypher_order),
        cmocka_unit_test(comparisons_have_three_values),
        cmocka_unit_test(order_keys_hashes_and_encoding_agree_on_random_values),
        cmocka_unit_test(damaged_bytes_are_an_error_or_another_value),
        cmocka_unit_test(the_stored_forms_do_not_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
