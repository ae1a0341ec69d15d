#include "tools/cli/notices.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "tools/cli/arguments.h"
#include "tools/cli/format/text.h"
#include "tools/cli/report.h"
#include "tools/cli/spelling.h"

static const char *const nouns[] = {
    [SM_LABELS] = "label", [SM_TYPES] = "relationship type", [SM_PROPERTY_KEYS] = "property"};

/* False if the name was there already, or no more fit. */
static bool remember(warned_names *warned, sm_vocabulary vocabulary, const char *name) {
    uint64_t hash = hash_text(name, strlen(name)) + vocabulary;
    for (size_t i = 0; i < warned->count; i++)
        if (warned->hashes[i] == hash) return false;
    if (warned->count == MOST_WARNINGS) return false;
    warned->hashes[warned->count++] = hash;
    return true;
}

void excuse_name(warned_names *warned, sm_vocabulary vocabulary, const char *name) {
    remember(warned, vocabulary, name);
}

void warn_of_missing_names(warned_names *warned, const sm_db *db, const sm_stmt *stmt) {
    sm_vocabulary vocabulary = SM_LABELS;
    const char *missing = NULL, *known = NULL;
    for (size_t m = 0; warned->count < MOST_WARNINGS && (missing = sm_missing_name(stmt, m, &vocabulary));
         m++) {
        if (!remember(warned, vocabulary, missing)) continue;
        spelling meant = spelling_of(missing, strlen(missing));
        uint64_t uses = 0;
        for (size_t i = 0; (known = sm_graph_name(db, vocabulary, i, &uses)); i++)
            if (uses) spelling_offer(&meant, known);
        report(SM_OK, spelling_hint(&meant, "", NULL), "warning: the graph has no %s \"%s\"",
               nouns[vocabulary], missing);
    }
}

void add_changes(changes *total, const sm_stmt *stmt) {
    total->has_written |= sm_writes(stmt);
    for (size_t i = 0; i < COUNT_OF(total->counts); i++)
        total->counts[i] += sm_change_count(stmt, (sm_change_tally)i);
}

void tell_changes(const changes *total) {
    static const struct {
        sm_change_tally tally;
        const char *verb, *one, *many;
    } phrases[] = {
        {SM_NODES_CREATED, "created", "node", "nodes"},
        {SM_RELATIONSHIPS_CREATED, "created", "relationship", "relationships"},
        {SM_NODES_DELETED, "deleted", "node", "nodes"},
        {SM_RELATIONSHIPS_DELETED, "deleted", "relationship", "relationships"},
        {SM_PROPERTIES_SET, "set", "property", "properties"},
        {SM_LABELS_ADDED, "added", "label", "labels"},
        {SM_LABELS_REMOVED, "removed", "label", "labels"},
    };
    char line[COUNT_OF(phrases) * 64] = "nothing changed", *end = line;
    if (!total->has_written) return;
    for (size_t i = 0; i < COUNT_OF(phrases); i++) {
        uint64_t count = total->counts[phrases[i].tally];
        if (!count) continue;
        end += sprintf(end, "%s%s %" PRIu64 " %s", end == line ? "" : ", ", phrases[i].verb, count,
                       count == 1 ? phrases[i].one : phrases[i].many);
    }
    line[0] = (char)toupper(line[0]);
    tell("%s.", line);
}
