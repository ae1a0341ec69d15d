/* A node is first admitted, which counts towards the cap, and then written. The end of a link is admitted
 * with it, and looked up when the statement is over unless a row has brought it by then. */
#include "tools/cli/picture/picture.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/cli/picture/id_set.h"
#include "tools/cli/picture/notation.h"
#include "tools/cli/report.h"

enum { SUBGRAPH_NODE, SUBGRAPH_ID, SUBGRAPH_TO };
enum { ROLE_ID, ROLE_NAME };

/* The report of roles names a node only by its imported id. */
typedef struct {
    uint64_t id_hash;
    int64_t node;
} imported_id;

struct picture {
    const notation *style;
    canvas surface;
    output *out;
    scratch place;
    bool has_begun, is_cut;
    long_text labels;
    id_set admitted, written, relationships, roles;
    uint64_t link_count;
    id_set seen_ids, shared_ids; /* of hashes */
    imported_id *imported_ids;   /* of the admitted nodes, if the notation shows roles */
    size_t imported_id_count;
};

picture *picture_create(output *out, result_format format, const char *title, const char *temp_dir) {
    const notation *style = format == FORMAT_DOT       ? &dot_notation
                            : format == FORMAT_GRAPHML ? &graphml_notation
                                                       : &page_notation;
    size_t id_bytes = style->role ? style->most_nodes * sizeof(imported_id) : 0;
    picture *self = calloc(1, sizeof *self + id_bytes + style->state_bytes);
    if (!self) return NULL;
    if (!temp_dir) temp_dir = getenv("TMPDIR");
    self->style = style;
    self->out = out;
    self->place.folder = temp_dir && *temp_dir ? temp_dir : "/tmp";
    self->imported_ids = (imported_id *)(self + 1);
    self->surface = (canvas){&out->text, &self->place, title, (char *)(self + 1) + id_bytes};
    self->admitted = self->written = self->relationships = self->roles = self->seen_ids = self->shared_ids =
        (id_set){.place = &self->place};
    long_text_init(&self->labels);
    return self;
}

/* So that a statement that fails at once prints nothing. */
static canvas *surface(picture *self) {
    if (!self->has_begun) self->style->begin(&self->surface);
    self->has_begun = true;
    return &self->surface;
}

static bool has_failed(const picture *self) {
    return self->out->error || self->place.error || self->labels.failed;
}

/* Both or neither. */
static bool admit_nodes(picture *self, int64_t a, int64_t b) {
    uint64_t coming = !id_set_has(&self->admitted, a) + (a != b && !id_set_has(&self->admitted, b));
    if (coming > self->style->most_nodes - self->admitted.count) {
        self->is_cut = true;
        return false;
    }
    if (coming) id_set_add(&self->admitted, a);
    if (coming) id_set_add(&self->admitted, b);
    return true;
}

static bool admit_link(picture *self, const drawn_link *link) {
    bool is_full = self->link_count == self->style->most_links;
    self->is_cut |= is_full;
    if (is_full || !admit_nodes(self, link->start, link->end)) return false;
    self->link_count++;
    return true;
}

static sm_status write_node(picture *self, sm_stmt *stmt, const sm_value *value) {
    drawn_node node = {.id = sm_element_id(value)};
    if (!id_set_add(&self->written, node.id)) return SM_OK;
    self->labels.text.at = self->labels.text.start;
    for (const char *label = NULL;; node.label_count++) {
        CHECK(sm_node_label(stmt, value, node.label_count, &label));
        if (!label) break;
        write_bytes(&self->labels.text, label, strlen(label) + 1);
    }
    node.labels = self->labels.text.start;
    CHECK(sm_element_properties(stmt, value, &node.properties));
    if (!has_failed(self)) self->style->node(surface(self), &node);
    return SM_OK;
}

/* One pass over the ids, as no call of the library gives a node by its id. */
static sm_status write_admitted_nodes(picture *self, sm_db *db) {
    if (self->written.count == self->admitted.count) return SM_OK;
    sm_stmt *nodes = NULL;
    CHECK(sm_iterate_vertices(db, NULL, &nodes));
    sm_status status = SM_OK;
    while (status == SM_OK && self->written.count < self->admitted.count && !has_failed(self)) {
        if ((status = sm_step(nodes)) != SM_ROW) break;
        const sm_value *node = sm_cell(nodes, 0);
        status = id_set_has(&self->admitted, sm_element_id(node)) ? write_node(self, nodes, node) : SM_OK;
    }
    sm_finalize(nodes);
    /* What is left, the statement has deleted. */
    for (int64_t id = 0; status == SM_DONE && self->written.count < self->admitted.count && !has_failed(self);
         id++)
        if (id_set_has(&self->admitted, id) && id_set_add(&self->written, id))
            self->style->node(surface(self), &(drawn_node){.id = id});
    return status == SM_DONE ? SM_OK : status;
}

static sm_status add_node(picture *self, sm_stmt *stmt, const sm_value *node, const char *role) {
    int64_t id = sm_element_id(node);
    if (!admit_nodes(self, id, id)) return SM_OK;
    if (self->style->role && id_set_add(&self->roles, hash_text(role, strlen(role)) << 32 | (uint64_t)id))
        self->style->role(surface(self), id, role, strlen(role));
    return write_node(self, stmt, node);
}

static sm_status add_relationship(picture *self, sm_stmt *stmt, const sm_value *relationship) {
    drawn_link link = {0};
    if (!id_set_add(&self->relationships, sm_element_id(relationship))) return SM_OK;
    CHECK(sm_relationship_ends(stmt, relationship, &link.start, &link.end));
    if (!admit_link(self, &link)) return SM_OK;
    CHECK(sm_relationship_type(stmt, relationship, &link.type));
    CHECK(sm_element_properties(stmt, relationship, &link.properties));
    self->style->link(surface(self), &link);
    return SM_OK;
}

static sm_status add_value(picture *self, sm_stmt *stmt, const sm_value *value, const char *role) {
    if (sm_type_of(value) == SM_NODE) return add_node(self, stmt, value, role);
    if (sm_type_of(value) == SM_RELATIONSHIP) return add_relationship(self, stmt, value);
    for (size_t i = 0; i < sm_item_count(value); i++) CHECK(add_value(self, stmt, sm_item(value, i), role));
    return SM_OK;
}

typedef sm_status (*row_drawer)(picture *self, sm_stmt *stmt);

/* A drawer gives SM_DONE if it has no use for more rows. */
static sm_status draw_rows(picture *self, sm_db *db, sm_stmt *stmt, row_drawer draw_row) {
    sm_status status = SM_OK;
    while (status == SM_OK && !has_failed(self) && (status = sm_step(stmt)) == SM_ROW)
        status = draw_row(self, stmt);
    if (status != SM_OK && status != SM_DONE) return status;
    sm_reset(stmt);
    return write_admitted_nodes(self, db);
}

static sm_status draw_result_row(picture *self, sm_stmt *stmt) {
    for (size_t i = 0; i < sm_column_count(stmt); i++)
        CHECK(add_value(self, stmt, sm_cell(stmt, i), sm_column_heading(stmt, i)));
    return self->is_cut ? SM_DONE : SM_OK;
}

sm_status draw_result(picture *self, sm_db *db, sm_stmt *stmt) {
    return draw_rows(self, db, stmt, draw_result_row);
}

static uint64_t hash_of_id(const sm_value *id) {
    excerpt text;
    excerpt_init(&text);
    write_char(&text.text, (char)sm_type_of(id));
    write_property(&text.text, id);
    excerpt_finish(&text, 0);
    return text.hash;
}

/* Goes on past the cap: later rows may join nodes that are in, or repeat their ids. */
static sm_status draw_subgraph_row(picture *self, sm_stmt *stmt) {
    drawn_link link = {.start = sm_as_integer(sm_cell(stmt, SUBGRAPH_NODE))};
    if (sm_cell_integer(stmt, SUBGRAPH_TO, &link.end)) {
        if (admit_link(self, &link)) self->style->link(surface(self), &link);
        return SM_OK;
    }
    bool is_admitted = admit_nodes(self, link.start, link.start);
    if (!self->style->role) return SM_OK;
    uint64_t hash = hash_of_id(sm_cell(stmt, SUBGRAPH_ID));
    if (!id_set_add(&self->seen_ids, hash)) id_set_add(&self->shared_ids, hash);
    if (is_admitted && self->imported_id_count < self->style->most_nodes)
        self->imported_ids[self->imported_id_count++] = (imported_id){hash, link.start};
    return SM_OK;
}

sm_status draw_subgraph(picture *self, sm_db *db, sm_stmt *stmt) {
    return draw_rows(self, db, stmt, draw_subgraph_row);
}

static int compare_imported_ids(const void *first, const void *second) {
    const imported_id *a = first, *b = second;
    return (a->id_hash > b->id_hash) - (a->id_hash < b->id_hash);
}

static sm_status draw_role_row(picture *self, sm_stmt *stmt) {
    imported_id wanted = {.id_hash = hash_of_id(sm_cell(stmt, ROLE_ID))};
    const imported_id *found =
        bsearch(&wanted, self->imported_ids, self->imported_id_count, sizeof wanted, compare_imported_ids);
    size_t length = 0;
    const char *name = sm_as_string(sm_cell(stmt, ROLE_NAME), &length);
    if (found && !id_set_has(&self->shared_ids, wanted.id_hash))
        self->style->role(surface(self), found->node, name, length);
    return SM_OK;
}

sm_status draw_roles(picture *self, sm_db *db, sm_stmt *stmt) {
    qsort(self->imported_ids, self->imported_id_count, sizeof *self->imported_ids, compare_imported_ids);
    return draw_rows(self, db, stmt, draw_role_row);
}

static void tell_what_is_missing(picture *self) {
    char cap[128], note[256];
    if (self->is_cut) {
        snprintf(cap, sizeof cap, "a page holds at most %" PRIu64 " nodes and %" PRIu64 " relationships",
                 self->style->most_nodes, self->style->most_links);
        snprintf(note, sizeof note, "Only part of the result is drawn: %s.", cap);
        self->style->note(surface(self), note);
        report(SM_OK, "Narrow the query, or write a .graphml or .dot file, which has no cap.",
               "warning: only part of the result is drawn: %s", cap);
    }
    if (!self->admitted.count)
        report(SM_OK,
               "A picture shows the nodes, relationships and paths that a query returns, or the edges of a "
               "pattern's matches.",
               "warning: there is nothing to draw");
}

sm_status picture_close(picture *self, sm_status status) {
    if (!self) return status;
    bool is_whole = status == SM_OK && !has_failed(self);
    if (is_whole) tell_what_is_missing(self);
    if (is_whole || self->has_begun) self->style->end(surface(self), is_whole);
    if (status == SM_OK && self->labels.failed) status = report_no_memory();
    if (status == SM_OK && self->place.error)
        status =
            report_system_error(SM_STORAGE, self->place.error, "use a temporary file in", self->place.folder);
    id_set *sets[] = {&self->admitted, &self->written,  &self->relationships,
                      &self->roles,    &self->seen_ids, &self->shared_ids};
    for (size_t i = 0; i < sizeof sets / sizeof *sets; i++) id_set_free(sets[i]);
    long_text_free(&self->labels);
    free(self);
    return status;
}
