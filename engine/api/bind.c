#include <string.h>

#include "engine/api/stmt.h"
#include "engine/cypher/cypher.h"

size_t sm_parameter_count(const sm_stmt *stmt) {
    return stmt->parameter_count;
}

const char *sm_parameter_name(const sm_stmt *stmt, size_t index) {
    return index < stmt->parameter_count ? sm_prepared_parameter_name(stmt->prepared, (uint32_t)index) : NULL;
}

/* The parameter takes over the arena, which holds what the value points to. */
static sm_status bind_value(sm_stmt *stmt, const char *name, sm_value value, sm_arena arena) {
    size_t index = 0;
    while (index < stmt->parameter_count && strcmp(name, sm_parameter_name(stmt, index)) != 0) index++;
    if (index == stmt->parameter_count || stmt->job) {
        sm_arena_release(&arena);
        if (stmt->job)
            return sm_db_fail(stmt->db, SM_USAGE, "Call sm_reset first.",
                              "cannot bind \"%s\" while the statement is running", name);
        return sm_db_fail(stmt->db, SM_USAGE, NULL, "the statement has no parameter \"%s\"", name);
    }
    sm_arena_release(&stmt->parameter_arenas[index]);
    stmt->parameter_arenas[index] = arena;
    stmt->parameters[index] = value;
    stmt->bound[index] = true;
    return SM_OK;
}

sm_status sm_bind_null(sm_stmt *stmt, const char *name) {
    return bind_value(stmt, name, sm_null(), (sm_arena){0});
}

sm_status sm_bind_boolean(sm_stmt *stmt, const char *name, bool value) {
    return bind_value(stmt, name, sm_boolean(value), (sm_arena){0});
}

sm_status sm_bind_integer(sm_stmt *stmt, const char *name, int64_t value) {
    return bind_value(stmt, name, sm_integer(value), (sm_arena){0});
}

sm_status sm_bind_float(sm_stmt *stmt, const char *name, double value) {
    return bind_value(stmt, name, sm_float(value), (sm_arena){0});
}

typedef sm_rc (*text_reader)(sm_arena *arena, const char *text, size_t length, sm_value *out);

static sm_status bind_text(sm_stmt *stmt, const char *name, const char *text, size_t length,
                           text_reader read) {
    sm_arena arena = {0};
    sm_value value = sm_null();
    sm_status status = sm_db_begin_job(stmt->db, &arena.job);
    if (status != SM_OK) return status;
    status = sm_db_end_job(stmt->db, arena.job, read(&arena, text, length, &value));
    arena.job = NULL;
    if (status == SM_OK) return bind_value(stmt, name, value, arena);
    sm_arena_release(&arena);
    return status;
}

static sm_rc read_string(sm_arena *arena, const char *text, size_t length, sm_value *out) {
    if (length > UINT32_MAX) return sm_fail(arena->job, RC_LIMIT, NULL, "a string must be below 4 GiB");
    *out = sm_string(sm_arena_copy(arena, text, length), (uint32_t)length);
    return out->text ? RC_OK : RC_LIMIT;
}

static sm_rc read_literal(sm_arena *arena, const char *text, size_t length, sm_value *out) {
    const char *copy = sm_arena_copy(arena, text, length); /* the value may point into it */
    return copy ? sm_cypher_literal(arena, copy, length, out) : RC_LIMIT;
}

sm_status sm_bind_string(sm_stmt *stmt, const char *name, const char *text, size_t length) {
    return bind_text(stmt, name, text, length, read_string);
}

sm_status sm_bind_literal(sm_stmt *stmt, const char *name, const char *literal) {
    return bind_text(stmt, name, literal, strlen(literal), read_literal);
}
