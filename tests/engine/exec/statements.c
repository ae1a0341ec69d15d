#include "tests/engine/exec/statements.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/graph_builder.h"

sm_client *sm_client_create(size_t memory, unsigned threads) {
    sm_client *client = test_calloc(1, sizeof *client);
    client->fixture = sm_fixture_create(memory, threads);
    sm_job *job = client->fixture->job;
    const char *path = sm_fixture_path(client->fixture, "db");
    sm_assert_ok(job, sm_test_graph_build(job, path, &(sm_test_graph){.vertex_count = 3}));
    sm_assert_ok(job, sm_store_open(job, path, &client->store));
    return client;
}

int sm_client_release(void **client) {
    sm_client *released = *client;
    sm_client_stop(released);
    sm_store_close(released->store);
    sm_fixture_release(released->fixture);
    test_free(released);
    return 0;
}

void sm_client_stop(sm_client *client) {
    sm_execution_release(client->execution);
    sm_prepared_release(client->prepared);
    client->execution = NULL;
    client->prepared = NULL;
}

static sm_rc start(sm_client *client, const char *query) {
    sm_client_stop(client);
    sm_fixture_renew_job(client->fixture);
    size_t offset = 0;
    char *text = strdup(query); /* freed at once, as a prepared statement must not need it */
    sm_rc rc = sm_prepared_create(client->fixture->job, client->store, &(sm_plan_options){0}, text,
                                  strlen(query), &(sm_place){0}, &offset, &client->prepared);
    free(text);
    SM_CHECK(rc);
    assert_in_range(sm_prepared_parameter_count(client->prepared), 0, 1);
    sm_fixture_renew_job(client->fixture);
    bool bound = client->parameter.kind != VALUE_NULL;
    return sm_execution_start(
        client->fixture->job,
        &(sm_execution_request){client->prepared, NULL, &client->parameter, &bound, .sprints = false},
        &client->execution);
}

static sm_rc next(sm_client *client, const sm_value **row) {
    sm_pull outcome = PULL_WAITING;
    while (outcome == PULL_WAITING) SM_CHECK(sm_execution_pull(client->execution, 1, &outcome, row));
    if (outcome == PULL_END) *row = NULL;
    return RC_OK;
}

void sm_client_start(sm_client *client, const char *query) {
    sm_assert_ok(client->fixture->job, start(client, query));
}

const sm_value *sm_client_next(sm_client *client) {
    const sm_value *row = NULL;
    sm_assert_ok(client->fixture->job, next(client, &row));
    return row;
}

static void print_values(FILE *out, const sm_value *values, size_t count) {
    for (const sm_value *value = values; value < values + count; value++) {
        if (value > values) fputc(',', out);
        if (value->kind == VALUE_NULL) {
            fputs("null", out);
        } else if (value->kind == VALUE_BOOLEAN) {
            fputs(value->boolean ? "true" : "false", out);
        } else if (value->kind == VALUE_INTEGER) {
            fprintf(out, "%" PRId64, value->integer);
        } else if (value->kind == VALUE_FLOAT) {
            fprintf(out, "%.3f", value->real);
        } else if (value->kind == VALUE_STRING) {
            fprintf(out, "%.*s", (int)value->length, value->text);
        } else {
            fputc('[', out);
            print_values(out, value->items, sm_value_item_count(value));
            fputc(']', out);
        }
    }
}

const char *sm_client_answer(sm_client *client, const char *query) {
    static char answer[4096];
    sm_client_start(client, query);
    answer[0] = '\0';
    FILE *out = fmemopen(answer, sizeof answer - 1, "w");
    assert_non_null(out);
    for (const sm_value *row; (row = sm_client_next(client));) {
        print_values(out, row, sm_prepared_column_count(client->prepared));
        fputc(';', out);
    }
    fclose(out);
    return answer;
}

void sm_assert_refused(sm_client *client, const char *query, sm_rc code, const char *part) {
    sm_rc rc = start(client, query);
    for (const sm_value *row = &client->parameter; rc == RC_OK && row;) rc = next(client, &row);
    if (rc != code) fail_msg("%s gave %d, not %d: %s", query, rc, code, client->fixture->job->error.message);
    sm_client_stop(client);
    sm_assert_error(client->fixture->job, code, part);
}
