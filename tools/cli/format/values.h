/* One value as text. Nodes and relationships are read through the statement whose row holds them, and a
 * failure to read is that statement's. */
#ifndef CLI_VALUES_H
#define CLI_VALUES_H

#include <starmatch.h>

#include "tools/cli/format/writer.h"
#include "tools/cli/report.h"

sm_status write_cypher(writer *out, sm_stmt *stmt, const sm_value *value);
sm_status write_json(writer *out, sm_stmt *stmt, const sm_value *value);
/* On a terminal, control characters are escaped; elsewhere a string is kept byte for byte. */
sm_status write_csv(writer *out, sm_stmt *stmt, const sm_value *value, bool terminal);
void write_csv_text(writer *out, const char *text, size_t length, bool terminal);

static inline void write_string(writer *out, const sm_value *string, char quote) {
    size_t length = 0;
    const char *text = sm_as_string(string, &length);
    write_escaped(out, text, length, quote);
}

static inline void write_json_text(writer *out, const char *text) {
    write_escaped(out, text, strlen(text), '"');
}

#endif
