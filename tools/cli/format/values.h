/* One value as text. Nodes and relationships are read through the statement whose row holds them, and a
 * failure to read is that statement's. */
#ifndef CLI_VALUES_H
#define CLI_VALUES_H

#include <starmatch.h>

#include "tools/cli/format/writer.h"
#include "tools/cli/report.h"

sm_status write_cypher(writer *out, sm_stmt *stmt, const sm_value *value);
sm_status write_json(writer *out, sm_stmt *stmt, const sm_value *value);
/* A label, type or key, in backticks if it needs them. */
void write_name(writer *out, const char *name, size_t length);

/* With neither, a string is kept byte for byte. */
typedef struct {
    bool escapes_controls, defuses_formulas;
} csv_style;

sm_status write_csv(writer *out, sm_stmt *stmt, const sm_value *value, csv_style style);
void write_csv_text(writer *out, const char *text, size_t length, csv_style style);

static inline void write_string(writer *out, const sm_value *string, char quote) {
    size_t length = 0;
    const char *text = sm_as_string(string, &length);
    write_escaped(out, text, length, quote);
}

static inline void write_json_text(writer *out, const char *text) {
    write_escaped(out, text, strlen(text), '"');
}

#endif
