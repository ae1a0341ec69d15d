/* How every fallible function ends. The failures equal the program's exit codes. */
#ifndef SM_STATUS_H
#define SM_STATUS_H

typedef enum {
    RC_OK = 0,
    RC_QUERY = 1,
    RC_USAGE = 2,
    RC_INPUT = 3,
    RC_STORAGE = 4,
    RC_LIMIT = 5,
    RC_UNSUPPORTED = 6,
    RC_STOP = 99, /* not a failure: the consumer has all the rows it wants */
    RC_INTERRUPTED = 130,
} sm_rc;

/* For a function with cleanup: needs a variable `rc` and a label `done`. */
#define SM_TRY(call)                                                                                         \
    do {                                                                                                     \
        if ((rc = (call)) != RC_OK) goto done;                                                               \
    } while (0)

/* For a function without cleanup. */
#define SM_CHECK(call)                                                                                       \
    do {                                                                                                     \
        sm_rc checked_rc = (call);                                                                           \
        if (checked_rc != RC_OK) return checked_rc;                                                          \
    } while (0)

#endif
