/* Messages on standard error. A status that is returned is the one that the command should end with. */
#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include <starmatch.h>

#define CHECK(call)                                                                                          \
    do {                                                                                                     \
        sm_status checked_status = (call);                                                                   \
        if (checked_status != SM_OK) return checked_status;                                                  \
    } while (0)

/* `hint` may be NULL. */
sm_status report(sm_status status, const char *hint, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* A line that is neither a failure nor a result. */
void tell(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Passes SM_OK through, and reports a failure of the library. */
sm_status report_db(const sm_db *db, sm_status status);
/* "could not VERB PATH: why". A path of NULL is standard output. */
sm_status report_system_error(sm_status status, int error, const char *verb, const char *path);
/* For a command that ends because stop_requested. */
sm_status report_stop(void);
sm_status report_no_memory(void);

#endif
