#include "engine/import/pattern_file.h"

#include "engine/import/staging.h"
#include "engine/import/text/tve.h"
#include "star/pattern.h"

#define LONGEST_FILE SM_MIB

typedef struct {
    uint32_t ends[2]; /* ascending */
    sm_span label;
} pattern_edge;

typedef struct {
    sm_tve_reader reader;
    sm_buffer text;
    size_t length;
    sm_rc rc; /* of writing the text */
    uint32_t node_count, edge_count;
    sm_span ids[SM_MOST_PATTERN_NODES];
    pattern_edge edges[SM_MOST_PATTERN_RELS];
} rewriter;

static void put_span(rewriter *r, sm_span span) {
    if (r->rc == RC_OK) r->rc = sm_buffer_reserve(r->reader.job, &r->text, r->length + span.length + 1);
    if (r->rc != RC_OK) return;
    memcpy(r->text.bytes + r->length, span.text, span.length);
    r->length += span.length;
}

static void put(rewriter *r, const char *text) {
    put_span(r, sm_span_of(text));
}

/* `opening` includes the first backtick. */
static void put_name(rewriter *r, const char *opening, sm_span name) {
    put(r, opening);
    for (const char *at = name.text; at < name.text + name.length; at++)
        put_span(r, *at == '`' ? sm_span_of("``") : (sm_span){at, 1});
    put(r, "`");
}

static sm_rc too_large(const rewriter *r) {
    return sm_fail(r->reader.job, RC_LIMIT, "The graph comes first, and the pattern second.",
                   "the pattern in \"%s\" has more than the limit of %d vertices and %d edges",
                   r->reader.name, SM_MOST_PATTERN_NODES, SM_MOST_PATTERN_RELS);
}

static uint32_t find_node(const rewriter *r, sm_span id) {
    for (uint32_t n = 0; n < r->node_count; n++)
        if (sm_span_equal(r->ids[n], id)) return n;
    return SM_NONE;
}

static sm_rc add_node(rewriter *r, sm_tve_record record) {
    if (find_node(r, record.ids[0]) != SM_NONE)
        return sm_tve_fail(&r->reader, NULL, "an earlier vertex has the id \"%s\"",
                           sm_show(record.ids[0]).text);
    if (r->node_count == SM_MOST_PATTERN_NODES) return too_large(r);
    put_name(r, r->node_count ? ",\n(`v" : "(`v", record.ids[0]);
    r->ids[r->node_count++] = record.ids[0];
    for (sm_span label; (label = sm_tve_take_word(&record.labels)).length;) put_name(r, ":`", label);
    put(r, ")");
    return r->rc;
}

/* Some files list each edge from both ends. */
static sm_rc add_edge(rewriter *r, sm_tve_record record) {
    uint32_t a = find_node(r, record.ids[0]), b = find_node(r, record.ids[1]);
    if (a == SM_NONE || b == SM_NONE)
        return sm_tve_fail(&r->reader, NULL, "no vertex has the id \"%s\"",
                           sm_show(record.ids[a != SM_NONE]).text);
    pattern_edge edge = {{SM_MIN(a, b), SM_MAX(a, b)}, record.labels};
    for (const pattern_edge *old = r->edges; old < r->edges + r->edge_count; old++)
        if (old->ends[0] == edge.ends[0] && old->ends[1] == edge.ends[1] &&
            sm_span_equal(old->label, edge.label))
            return RC_OK;
    if (r->edge_count == SM_MOST_PATTERN_RELS) return too_large(r);
    r->edges[r->edge_count++] = edge;
    put_name(r, ",\n(`v", record.ids[0]);
    put(r, ")-[");
    if (edge.label.length) put_name(r, ":`", edge.label);
    if (sm_span_is(edge.label, "0")) put(r, "|" DEFAULT_TYPE);
    put_name(r, "]-(`v", record.ids[1]);
    put(r, ")");
    return r->rc;
}

static sm_rc add_records(rewriter *r, sm_job *job, const char *name, sm_span text, sm_tve_kind kind) {
    sm_tve_begin(&r->reader, job, name, text, true);
    while (text.length) {
        sm_tve_record record;
        SM_CHECK(sm_tve_read(&r->reader, &text, &record));
        if (record.kind == kind) SM_CHECK((kind == TVE_VERTEX ? add_node : add_edge)(r, record));
    }
    return sm_tve_finish(&r->reader);
}

static sm_rc rewrite(sm_job *job, const char *name, char **text, size_t *length) {
    rewriter *r = sm_alloc_zeroed(job, sizeof *r, "a pattern");
    if (!r) return RC_LIMIT;
    sm_rc rc = add_records(r, job, name, (sm_span){*text, *length}, TVE_VERTEX);
    if (rc == RC_OK) rc = add_records(r, job, name, (sm_span){*text, *length}, TVE_EDGE);
    sm_free(*text);
    *text = (char *)r->text.bytes;
    *length = r->length;
    sm_free(r);
    return rc;
}

sm_rc sm_read_pattern_file(sm_job *job, const char *path, char **text, size_t *length) {
    sm_rc rc = RC_OK;
    sm_input *input = NULL;
    const char *name = sm_input_name(path);
    if (!(*text = sm_alloc(job, LONGEST_FILE + 1, "a pattern"))) return RC_LIMIT;
    SM_TRY(sm_input_open(job, path, &input));
    SM_TRY(sm_input_read(input, *text, LONGEST_FILE + 1, length));
    if (*length > LONGEST_FILE)
        rc = sm_fail(job, RC_LIMIT, "The graph comes first, and the pattern second.",
                     "the pattern in \"%s\" is longer than the limit of 1 MiB", name);
    else if (sm_is_tve((sm_span){*text, *length}))
        rc = rewrite(job, name, text, length);
    else if (!memchr(*text, '(', *length))
        rc = sm_fail(job, RC_INPUT, NULL, "\"%s\" holds neither a t/v/e graph nor a Cypher pattern", name);
done:
    sm_input_close(input);
    return rc;
}
