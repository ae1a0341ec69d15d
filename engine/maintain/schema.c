#include "engine/maintain/schema.h"

#include <stdio.h>
#include <string.h>

#include "engine/maintain/maintain.h"
#include "engine/maintain/walk.h"
#include "index/unique.h"

#define NUMBER_ROOM sizeof "_4294967295"

typedef struct {
    sm_amendment amendment;
    const sm_ast_schema *change;
    sm_arena arena;
} schema_change;

static const char *kind_of(bool is_constraint) {
    return is_constraint ? "constraint" : "index";
}

static uint32_t id_of(const sm_catalog *catalog, sm_name_kind kind, const sm_ast_name *name) {
    return sm_catalog_find_name(catalog, kind, name->text, name->length);
}

static bool is_equivalent(const sm_catalog *catalog, const sm_index_definition *index,
                          const sm_ast_schema *change) {
    bool is = change->label.text && index->is_unique == change->is_constraint &&
              index->key_count == change->key_count &&
              index->label == id_of(catalog, NAME_LABEL, &change->label);
    for (uint32_t i = 0; is && i < index->key_count; i++)
        is = index->keys[i] == id_of(catalog, NAME_KEY, &change->keys[i]);
    return is;
}

/* `*found` is the definition to drop. RC_STOP if there is nothing to do. */
static sm_rc examine(sm_job *job, const sm_catalog *catalog, const sm_ast_schema *change,
                     const sm_index_definition **found) {
    *found = NULL;
    for (uint32_t i = 0; i < catalog->index_count && !*found; i++) {
        const sm_index_definition *index = &catalog->indexes[i];
        bool has_name = change->name.text && strcmp(index->name, change->name.text) == 0;
        if (has_name || is_equivalent(catalog, index, change)) *found = index;
    }
    if (*found && change->drops && (*found)->is_unique != change->is_constraint)
        return sm_fail(job, RC_QUERY, (*found)->is_unique ? "Use DROP CONSTRAINT." : "Use DROP INDEX.",
                       "\"%.80s\" is no %s", (*found)->name, kind_of(change->is_constraint));
    if (change->drops == (*found != NULL)) return RC_OK;
    if (change->is_conditional) return RC_STOP;
    if (change->drops && !change->name.text)
        return sm_fail(job, RC_QUERY, "SHOW INDEXES lists them.",
                       "there is no such %s for the label \"%.80s\"", kind_of(change->is_constraint),
                       change->label.text);
    if (change->drops)
        return sm_fail(job, RC_QUERY, "SHOW INDEXES lists them.", "there is no %s \"%.80s\"",
                       kind_of(change->is_constraint), change->name.text);
    return sm_fail(job, RC_QUERY, "Add IF NOT EXISTS, or drop it first.", "the %s \"%.80s\" exists already",
                   kind_of((*found)->is_unique), (*found)->name);
}

static bool is_taken(const sm_catalog *catalog, const char *name) {
    for (uint32_t i = 0; i < catalog->index_count; i++)
        if (strcmp(catalog->indexes[i].name, name) == 0) return true;
    return false;
}

/* Such as "index_Person_name", with a number if another has that name. */
static const char *default_name(sm_arena *arena, const sm_catalog *catalog, const sm_ast_schema *change) {
    size_t bytes = strlen(kind_of(true)) + 1 + change->label.length + NUMBER_ROOM;
    for (uint32_t i = 0; i < change->key_count; i++) bytes += 1 + change->keys[i].length;
    char *name = sm_arena_alloc(arena, bytes);
    if (!name) return NULL;
    char *end = stpcpy(stpcpy(stpcpy(name, kind_of(change->is_constraint)), "_"), change->label.text);
    for (uint32_t i = 0; i < change->key_count; i++) end = stpcpy(stpcpy(end, "_"), change->keys[i].text);
    for (unsigned number = 2; is_taken(catalog, name); number++) snprintf(end, NUMBER_ROOM, "_%u", number);
    return name;
}

static sm_rc define(schema_change *c, const sm_catalog *old, sm_loader *to, sm_index_definition *out) {
    const sm_ast_schema *change = c->change;
    const char *name = change->name.text ? change->name.text : default_name(&c->arena, old, change);
    if (!name) return RC_LIMIT;
    *out = (sm_index_definition){name, change->is_constraint, .key_count = change->key_count};
    for (uint32_t i = 0; i < change->key_count; i++)
        SM_CHECK(sm_loader_name(to, NAME_KEY, change->keys[i].text, change->keys[i].length, &out->keys[i]));
    return sm_loader_name(to, NAME_LABEL, change->label.text, change->label.length, &out->label);
}

static sm_rc amend(sm_amendment *self, sm_job *job, sm_store *from, sm_loader *to) {
    schema_change *c = (schema_change *)self;
    const sm_catalog *old = sm_store_catalog(from);
    const sm_index_definition *dropped;
    sm_index_definition *indexes;
    uint32_t count = 0;
    SM_CHECK(examine(job, old, c->change, &dropped));
    SM_CHECK(SM_NEW(&c->arena, indexes, old->index_count + 1));
    for (uint32_t i = 0; i < old->index_count; i++)
        if (&old->indexes[i] != dropped) indexes[count++] = old->indexes[i];
    sm_loader_catalog(to)->indexes = indexes;
    sm_loader_catalog(to)->index_count = count + !dropped;
    if (dropped) return RC_OK;
    SM_CHECK(sm_rewrite_begin(from, to, 0));
    SM_CHECK(define(c, old, to, &indexes[count]));
    return indexes[count].is_unique ? sm_require_all_unique(job, from, &indexes[count], RC_QUERY) : RC_OK;
}

sm_rc sm_change_schema(sm_job *job, sm_store *store, const sm_ast_schema *change) {
    schema_change c = {{amend}, change, .arena.job = job};
    const sm_index_definition *found;
    sm_rc rc = examine(job, sm_store_catalog(store), change, &found);
    if (rc == RC_OK) rc = sm_store_amend(job, store, sm_fold, &c.amendment);
    sm_arena_release(&c.arena);
    return rc == RC_STOP ? RC_OK : rc;
}
