#include <string.h>

#include "storage/store/catalog_codec.h"
#include "storage/store/names.h"
#include "tests/support/store_fixture.h"

typedef struct {
    sm_fixture *fixture;
    uint8_t bytes[2048];
    size_t length;
} encoded;

static int encode_a_catalog(void **state) {
    static encoded e;
    const char *const labels[] = {"A", ""};
    const sm_test_property id = {"id", sm_integer(4)};
    const sm_test_vertex vertices[] = {{labels, 2, &id, 1}, {0}, {labels, 1, NULL, 0}};
    const sm_test_edge edges[] = {{"S", 0, 2, &id, 1}, {"T", 1, 1, NULL, 0}};
    e.fixture = sm_fixture_create(0, 1);
    sm_store *store = sm_fixture_store(e.fixture, &(sm_test_graph){vertices, 3, edges, 2, "id", NULL});
    const sm_catalog *catalog = sm_store_catalog(store);
    assert_int_equal(sm_catalog_find_name(catalog, NAME_LABEL, "", 0), 1);
    assert_int_equal(sm_catalog_find_name(catalog, NAME_LABEL, "S", 1), SM_NONE);
    assert_string_equal(sm_catalog_name(catalog, NAME_TYPE, 1).text, "T");
    assert_in_range(sm_catalog_encode(catalog, NULL), 1, sizeof e.bytes - 16);
    e.length = sm_catalog_encode(catalog, e.bytes);
    sm_store_close(store);
    *state = &e;
    return 0;
}

static int release(void **state) {
    sm_fixture_release(((encoded *)*state)->fixture);
    return 0;
}

/* Sets `same` if encoding the result gives the original again. */
static sm_rc decode(const encoded *e, const uint8_t *bytes, size_t length, bool *same) {
    sm_arena arena = {.job = e->fixture->job};
    sm_names names = {0};
    sm_catalog catalog = {.names = &names};
    uint8_t again[sizeof e->bytes];
    sm_rc rc = sm_catalog_decode(bytes, length, &arena, &catalog);
    *same = rc == RC_OK && sm_catalog_encode(&catalog, again) == e->length &&
            memcmp(again, e->bytes, e->length) == 0;
    for (unsigned kind = 0; kind < NAME_KINDS; kind++) sm_name_table_release(&names.tables[kind]);
    sm_arena_release(&arena);
    return rc;
}

static void an_unknown_section_is_skipped_only_if_its_tag_is_even(void **state) {
    const encoded *e = *state;
    uint8_t bytes[sizeof e->bytes] = {100, 2, 0xff, 0xff};
    bool same;
    memcpy(bytes + 4, e->bytes, e->length);
    assert_int_equal(decode(e, bytes, e->length + 4, &same), RC_OK);
    assert_true(same);
    bytes[0] = 101;
    assert_int_equal(decode(e, bytes, e->length + 4, &same), RC_STORAGE);
}

static void a_cut_catalog_is_refused_unless_it_lacks_only_optional_sections(void **state) {
    const encoded *e = *state;
    bool same;
    size_t without_indexes = e->length - 3,  /* the tag, the length and a count */
        without_codes = without_indexes - 5; /* the tag, the length, the width and an empty series */
    for (size_t length = 0; length < e->length; length++) {
        bool is_whole = length == without_indexes || length == without_codes;
        assert_int_equal(decode(e, e->bytes, length, &same), is_whole ? RC_OK : RC_STORAGE);
        assert_int_equal(same, is_whole);
    }
}

static void any_changed_bit_is_survived(void **state) {
    const encoded *e = *state;
    size_t refused = 0;
    for (size_t bit = 0; bit < 8 * e->length; bit++) {
        uint8_t bytes[sizeof e->bytes];
        bool same;
        memcpy(bytes, e->bytes, e->length);
        bytes[bit / 8] ^= 1 << bit % 8;
        sm_rc rc = decode(e, bytes, e->length, &same);
        assert_true(rc == RC_OK || rc == RC_STORAGE);
        refused += rc == RC_STORAGE;
    }
    assert_true(refused > 4 * e->length);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unknown_section_is_skipped_only_if_its_tag_is_even),
        cmocka_unit_test(a_cut_catalog_is_refused_unless_it_lacks_only_optional_sections),
        cmocka_unit_test(any_changed_bit_is_survived),
    };
    return cmocka_run_group_tests(tests, encode_a_catalog, release);
}
