/* What is worth telling on standard error about a statement that has run. */
#ifndef CLI_NOTICES_H
#define CLI_NOTICES_H

#include <starmatch.h>

#define MOST_WARNINGS 16

/* The names that have been warned of, so that a script tells each once. Starts as zeros. */
typedef struct {
    uint64_t hashes[MOST_WARNINGS];
    size_t count;
} warned_names;

/* Keeps a name from being warned of. */
void excuse_name(warned_names *warned, sm_vocabulary vocabulary, const char *name);
void warn_of_missing_names(warned_names *warned, const sm_db *db, const sm_stmt *stmt);

/* Starts as zeros. */
typedef struct {
    bool has_written;
    uint64_t counts[SM_LABELS_REMOVED + 1];
} changes;

void add_changes(changes *total, const sm_stmt *stmt);
/* A line such as "Created 2 nodes, set 1 property.", if any of the statements could write. */
void tell_changes(const changes *total);

#endif
