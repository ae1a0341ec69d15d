#include <inttypes.h>
#include <stdio.h>

#include "engine/import/rejects/rejects.h"
#include "engine/import/text/json.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define PIECE_BYTES (256 * SM_KIB)

typedef struct {
    sm_arena *arena;
    sm_import_source *sources;
    size_t count, capacity;
} source_list;

static sm_rc add_source(source_list *list, sm_import_source source) {
    SM_CHECK(sm_grow(list->arena->job, &list->sources, &list->capacity, list->count + 1, sizeof source,
                     "the sources"));
    list->sources[list->count++] = source;
    return RC_OK;
}

static sm_rc keep_string(sm_arena *arena, const sm_value *value, const char **out) {
    if (value->kind != VALUE_STRING) return RC_STOP;
    *out = sm_arena_copy(arena, value->text, value->length);
    return *out ? RC_OK : RC_LIMIT;
}

static sm_rc read_member(sm_arena *arena, const sm_json_member *member, sm_import_source *source,
                         sm_section *section) {
    const char *word = NULL, **names = NULL;
    if (sm_span_is(member->key, "names") && member->value.kind == VALUE_LIST) {
        SM_CHECK(SM_NEW(arena, names, member->value.length));
        source->names = names;
        for (source->name_count = 0; source->name_count < member->value.length; source->name_count++)
            SM_CHECK(
                keep_string(arena, &member->value.items[source->name_count], &names[source->name_count]));
        return RC_OK;
    }
    SM_CHECK(keep_string(arena, &member->value, &word));
    if (sm_span_is(member->key, "columns")) source->columns = word;
    if (sm_span_is(member->key, "separator")) section->separator = *word;
    if (!sm_span_is(member->key, "of")) return RC_OK;
    source->kind = strcmp(word, "nodes") == 0 ? SOURCE_NODES : SOURCE_EDGES;
    section->needs_nodes = strcmp(word, "edges") == 0;
    return RC_OK;
}

/* With --nodes or --edges only the sections of that kind are wanted, and names that are given there count. */
static sm_rc open_section(source_list *list, const sm_import_source *given, const char *text,
                          sm_section *section) {
    sm_import_source source = {
        .kind = SOURCE_EDGES, .paths = given->paths, .path_count = 1, .section = section};
    sm_json_member *members = NULL;
    uint32_t count = 0;
    sm_rc rc =
        sm_json_read_object(&(sm_json){.arena = list->arena, .rest = sm_span_of(text)}, &members, &count);
    for (uint32_t i = 0; rc == RC_OK && i < count; i++)
        rc = read_member(list->arena, &members[i], &source, section);
    if (rc == RC_STOP)
        return sm_fail(list->arena->job, RC_INPUT, "Leave these lines as --rejects wrote them.",
                       "\"%s\" line %" PRIu64 ": the line that starts a section is damaged", given->paths[0],
                       section->lines_before);
    if (rc != RC_OK || (given->kind != SOURCE_BARE && given->kind != source.kind)) return rc;
    if (given->name_count) {
        source.names = given->names;
        source.name_count = given->name_count;
    }
    return add_source(list, source);
}

/* Adds the source itself unless its file starts with a section. */
static sm_rc split_file(source_list *list, const sm_import_source *given, FILE *file, char *piece) {
    sm_section *section = NULL;
    uint64_t lines = 0;
    for (bool starts_line = true; fgets(piece, PIECE_BYTES, file);) {
        SM_CHECK(sm_job_check(list->arena->job));
        const char *text = piece + (!section && strncmp(piece, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0);
        bool is_mark = starts_line && strncmp(text, SECTION_MARK, strlen(SECTION_MARK)) == 0;
        if (!section && !is_mark) break;
        uint64_t offset = (uint64_t)ftello(file);
        /* A row may hold a zero byte, so only the offset tells the length. */
        starts_line = piece[offset - (section ? section->offset + section->length : 0) - 1] == '\n';
        lines += starts_line;
        if (is_mark) {
            SM_CHECK(SM_NEW(list->arena, section, 1));
            *section = (sm_section){.offset = offset, .lines_before = lines};
            SM_CHECK(open_section(list, given, text + strlen(SECTION_MARK), section));
        }
        section->length = offset - section->offset;
    }
    if (section && ferror(file))
        return sm_fail(list->arena->job, RC_INPUT, NULL, "could not read \"%s\": %m", given->paths[0]);
    return section ? RC_OK : add_source(list, *given);
}

static sm_rc split_source(source_list *list, const sm_import_source *given) {
    bool is_regular =
        given->path_count == 1 && strcmp(given->paths[0], "-") != 0 && sm_input_size(given->paths[0]);
    FILE *file = is_regular ? fopen(given->paths[0], "re") : NULL;
    if (!file) return add_source(list, *given);
    char *piece = sm_alloc(list->arena->job, PIECE_BYTES, "reading a file");
    sm_rc rc = piece ? split_file(list, given, file, piece) : RC_LIMIT;
    sm_free(piece);
    fclose(file);
    return rc;
}

sm_rc sm_split_rejects(sm_arena *arena, sm_import_request *request) {
    sm_rc rc = RC_OK;
    source_list list = {.arena = arena};
    sm_import_source *kept = NULL;
    for (uint32_t i = 0; i < request->source_count; i++) SM_TRY(split_source(&list, &request->sources[i]));
    SM_TRY(SM_NEW(arena, kept, list.count));
    request->sources = kept;
    request->source_count = 0;
    for (size_t i = 0; i < list.count; i++)
        if (!list.sources[i].section || list.sources[i].section->length)
            kept[request->source_count++] = list.sources[i];
done:
    sm_free(list.sources);
    return rc;
}
