/* Assertions on calls of the C API. */
#ifndef SM_TEST_CALLS_H
#define SM_TEST_CALLS_H

#include <starmatch.h>
#include <string.h>

#include "tests/support/fixture.h"

#define assert_ok(db, call)                                                                                  \
    do {                                                                                                     \
        if ((call) != SM_OK) fail_msg("%s: %s", #call, sm_error_message(db));                                \
    } while (0)

#define assert_fails(db, call, code, part)                                                                   \
    do {                                                                                                     \
        assert_int_equal(call, code);                                                                        \
        assert_int_equal(sm_error_code(db), code);                                                           \
        if (!strstr(sm_error_message(db), part))                                                             \
            fail_msg("\"%s\" lacks \"%s\"", sm_error_message(db), part);                                     \
    } while (0)

#endif
