/* Runs statements on a graph of three bare nodes, one at a time. These functions fail the test on an
 * unexpected error. */
#ifndef SM_TEST_STATEMENTS_H
#define SM_TEST_STATEMENTS_H

#include "engine/exec/statement.h"
#include "tests/support/fixture.h"

typedef struct {
    sm_fixture *fixture;
    sm_store *store;
    sm_value parameter; /* the value of every parameter; null leaves them unbound */
    sm_prepared *prepared;
    sm_execution *execution;
} sm_client;

sm_client *sm_client_create(size_t memory, unsigned threads);
/* A cmocka teardown. */
int sm_client_release(void **client);

/* Ends the previous statement, and starts this one under a new job. */
void sm_client_start(sm_client *client, const char *query);
/* NULL at the end. */
const sm_value *sm_client_next(sm_client *client);
void sm_client_stop(sm_client *client);

/* The result as text, which lasts until the next call: commas between values, and ";" after each row. */
const char *sm_client_answer(sm_client *client, const char *query);
#define sm_assert_answer(client, query, answer) assert_string_equal(sm_client_answer(client, query), answer)
void sm_assert_refused(sm_client *client, const char *query, sm_rc code, const char *part);

#endif
