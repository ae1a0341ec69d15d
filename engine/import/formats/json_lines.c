/* An object on each line. It is a row of its source, with keys as a table has headings, unless it says what
 * it is, as those do that Neo4j's APOC writes:
 *     {"type": "node", "id": 1, "labels": ["A"], "properties": {}}
 *     {"type": "relationship", "label": "T", "start": {"id": 1}, "end": {"id": 2}, "properties": {}} */
#include <inttypes.h>
#include <math.h>

#include "engine/import/formats/reading.h"
#include "engine/import/text/json.h"

#define FORMAT "JSON Lines"

typedef struct {
    sm_reading *file;
    sm_arena arena;
    sm_typed_packer packers[SIDES];
} json_lines;

/* A member that is taken loses its key, and so is no property. */
typedef struct {
    sm_json_member *members;
    uint32_t count;
} object;

static bool has_nothing(sm_span line) {
    return line.length == 0 || *line.text == '#' || *line.text == '\x1a';
}

bool sm_is_json_lines(sm_span start) {
    sm_span line = {"", 0};
    while (start.length && has_nothing(line)) line = sm_span_trim(sm_take_line(&start));
    if (line.length == 0 || *line.text != '{') return false;
    line = sm_span_trim((sm_span){line.text + 1, line.length - 1});
    return line.length && *line.text == '"';
}

static sm_json_member *find_span(object from, sm_span key) {
    sm_json_member *similar = NULL;
    for (uint32_t i = 0; i < from.count; i++) {
        sm_json_member *member = &from.members[i];
        if (sm_span_equal(member->key, key)) return member;
        if (!similar && member->key.length == key.length &&
            strncasecmp(member->key.text, key.text, key.length) == 0)
            similar = member;
    }
    return similar;
}

static sm_json_member *find(object from, const char *key) {
    return find_span(from, sm_span_of(key));
}

static sm_value take(sm_json_member *member) {
    if (!member) return sm_null();
    member->key.length = 0;
    return member->value;
}

static bool says(const sm_json_member *member, const char *word) {
    return member && member->value.kind == VALUE_STRING &&
           sm_span_is(sm_span_of_string(&member->value), word);
}

/* The member has been read once, so only memory can be lacking. */
static sm_rc open_object(json_lines *state, sm_json_member *member, object *out) {
    sm_value text = take(member);
    return sm_json_read_object(&(sm_json){&state->arena, sm_span_of_string(&text), NULL, 0}, &out->members,
                               &out->count);
}

/* In a file of one kind, a property that is called "type" does not make the line say what it is. */
static bool says_its_kind(const sm_import_source *source, object line, sm_side *side) {
    const sm_json_member *type = find(line, "type"), *start = find(line, "start");
    bool is_node = says(type, "node") && find(line, "id"), is_edge = says(type, "relationship") && start;
    bool has_form = find(line, "properties") ||
                    (is_node ? find(line, "labels") || line.count == 2 : start && start->is_object);
    if (!(is_node || is_edge) || !(has_form || source->kind == SOURCE_BARE)) return false;
    *side = is_node ? SIDE_NODES : SIDE_EDGES;
    return true;
}

/* The key that --columns names for an id, as in "from_user:START_ID". */
static sm_json_member *find_named_id(const sm_table *table, object line, unsigned end) {
    sm_span key = sm_span_trim(table->headings[table->header.ids[end]].span);
    const char *colon = memrchr(key.text, ':', key.length);
    if (colon) key.length = (size_t)(colon - key.text);
    return key.length ? find_span(line, key) : NULL;
}

static void find_ids(const sm_table *table, object line, sm_json_member *out[2]) {
    static const char *const usual[SIDES][7][2] = {{{":ID"}, {"~id"}, {"id"}, {"_id"}},
                                                   {{":START_ID", ":END_ID"},
                                                    {"~from", "~to"},
                                                    {"source", "target"},
                                                    {"src", "dst"},
                                                    {"from", "to"},
                                                    {"start", "end"}}};
    unsigned last = sm_ids_per_row(table->side) - 1;
    for (unsigned end = 0; end <= last; end++) out[end] = find_named_id(table, line, end);
    for (size_t i = 0; usual[table->side][i][0] && !(out[0] && out[last]); i++) {
        sm_json_member *first = find(line, usual[table->side][i][0]),
                       *second = find(line, usual[table->side][i][last]);
        if (!(first && second) && (out[0] || out[last])) continue;
        out[0] = first;
        out[last] = second;
    }
}

/* pandas writes an integer as 1.0 once its column has a gap. */
static sm_rc take_id(json_lines *state, sm_json_member *member, sm_value *out) {
    if (member && member->is_object) {
        object node;
        SM_CHECK(open_object(state, member, &node));
        member = find(node, "id");
    }
    *out = take(member);
    if (out->kind == VALUE_FLOAT && fabs(out->real) <= 0x1p53 && out->real == floor(out->real))
        *out = sm_integer((int64_t)out->real);
    return RC_OK;
}

/* Leaves a member that is neither a string nor, for a node, a list of strings. */
static sm_rc take_names(json_lines *state, sm_json_member *member, sm_side side, sm_typed_row *row) {
    if (!member || member->is_object) return RC_OK;
    bool is_list = member->value.kind == VALUE_LIST && side == SIDE_NODES;
    const sm_value *items = is_list ? member->value.items : &member->value;
    uint32_t count = is_list ? member->value.length : 1;
    sm_span *names = NULL;
    SM_CHECK(SM_NEW(&state->arena, names, count));
    for (uint32_t i = 0; i < count; i++) {
        if (items[i].kind != VALUE_STRING) return RC_OK;
        names[i] = sm_span_of_string(&items[i]);
    }
    take(member);
    row->names = names;
    row->name_count = count;
    return RC_OK;
}

static sm_json_member *find_names(const sm_table *table, object line, bool says_kind) {
    sm_json_member *marked = find(line, table->side == SIDE_NODES ? ":LABEL" : ":TYPE");
    if (marked || (marked = find(line, "~label"))) return marked;
    if (table->side == SIDE_NODES) return find(line, "labels");
    return says_kind ? find(line, "label") : table->name_count ? NULL : find(line, "type");
}

static sm_rc take_properties(json_lines *state, object line, sm_typed_row *row) {
    object parts[2] = {line};
    sm_json_member *nested = find(line, "properties");
    if (nested && nested->is_object) SM_CHECK(open_object(state, nested, &parts[1]));
    sm_value *at = NULL;
    row->property_count = parts[0].count + parts[1].count;
    SM_CHECK(SM_NEW(&state->arena, at, 2 * (size_t)row->property_count));
    row->properties = at;
    for (const object *part = parts; part < parts + 2; part++) {
        for (uint32_t i = 0; i < part->count; i++) {
            *at++ = sm_string_of_span(part->members[i].key);
            *at++ = part->members[i].value;
        }
    }
    return RC_OK;
}

static sm_rc read_line(json_lines *state, sm_span text, uint64_t number) {
    const sm_import_source *source = state->file->tables->source;
    sm_arena_rewind(&state->arena, (sm_arena_mark){0});
    sm_typed_row row = {.line = number, .text = text};
    sm_json json = {.arena = &state->arena, .rest = text};
    object line = {0};
    sm_rc rc = sm_json_read_object(&json, &line.members, &line.count);
    if (rc != RC_STOP) SM_CHECK(rc);
    sm_side side = sm_side_of(source);
    bool says_kind = rc == RC_OK && says_its_kind(source, line, &side);
    sm_typed_packer *packer = &state->packers[side];
    SM_CHECK(sm_reading_packer(state->file, side, FORMAT, packer));
    if (rc == RC_STOP)
        return sm_typed_reject(
            packer, &row,
            "JSON Lines has one whole object on each line, in UTF-8 unless --encoding is given.",
            "%s at %s%s%s", json.fault, json.rest.length ? "\"" : "the end of the line",
            sm_show(json.rest).text, json.rest.length ? "\"" : "");
    sm_json_member *ids[2] = {NULL, NULL};
    find_ids(packer->filler.table, line, ids);
    if (!ids[0] && !ids[1])
        return sm_typed_reject(packer, &row,
                               side == SIDE_NODES ? "Name its key with --columns KEY:ID."
                                                  : "Name their keys with --columns KEY:START_ID,KEY:END_ID, "
                                                    "or give a file of nodes with --nodes.",
                               "the row \"%s\" has no %s", sm_show(text).text,
                               side == SIDE_NODES ? "\"id\"" : "\"source\" and \"target\"");
    for (unsigned end = 0; end < sm_ids_per_row(side); end++)
        SM_CHECK(take_id(state, ids[end], &row.ids[end]));
    if (says_kind) take(find(line, "type"));
    if (says_kind && side == SIDE_EDGES) take(find(line, "id"));
    SM_CHECK(take_names(state, find_names(packer->filler.table, line, says_kind), side, &row));
    SM_CHECK(take_properties(state, line, &row));
    return sm_typed_pack(packer, &row);
}

sm_rc sm_read_json_lines(sm_reading *file) {
    sm_rc rc = RC_OK;
    sm_staging *staging = file->staging;
    json_lines state = {.file = file, .arena = {.job = staging->job}};
    for (uint64_t number = file->lines_before + 1; !file->finished;) {
        sm_span chunk;
        bool cut = false;
        SM_TRY(sm_reading_chunk(file, staging->workspace.crew.lanes, NULL, &chunk, &cut));
        if (cut)
            SM_TRY(
                sm_fail(staging->job, RC_LIMIT,
                        "JSON Lines has one object on each line. A line may take a small share of --memory.",
                        "\"%s\" line %" PRIu64 ": the row is longer than %zu KiB", file->name, number,
                        staging->workspace.row_most_bytes / SM_KIB));
        for (; chunk.length; number++) {
            sm_span line = sm_span_trim(sm_take_line(&chunk));
            if (!has_nothing(line)) SM_TRY(read_line(&state, line, number));
        }
    }
done:
    for (int side = 0; side < SIDES; side++) rc = sm_typed_packer_finish(&state.packers[side], rc);
    sm_arena_release(&state.arena);
    return rc;
}
