#include "tools/cli/scanner.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

char scan(scanner *self, const char **at, const char *end) {
    char c = *(*at)++, next = *at < end ? **at : '\0', inside = self->inside;
    if (inside == '/' || inside == '*') {
        bool ends = inside == '/' ? c == '\n' || c == '\r' : c == '*' && next == '/';
        if (ends) self->inside = 0;
        *at += ends && inside == '*';
        return ' ';
    }
    if (inside) {
        if (c == inside) self->inside = 0;
        *at += c == '\\' && inside != '`' && *at < end;
        return inside;
    }
    if (c == '/' && (next == '/' || next == '*')) {
        self->inside = *(*at)++;
        return ' ';
    }
    if (c == '\'' || c == '"' || c == '`') self->inside = c;
    return isspace((unsigned char)c) ? ' ' : c;
}

bool starts_with_keyword(const char *text, size_t length, const char *keyword) {
    scanner state = {0};
    const char *end = text + length;
    for (const char *at = text; at < end && scan(&state, &at, end) == ' ';) text = at;
    return (size_t)(end - text) >= strlen(keyword) && strncasecmp(text, keyword, strlen(keyword)) == 0;
}
