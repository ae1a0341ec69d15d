/* scanner: tells Cypher's code from its strings, quoted names and comments, a line or more at a time. */
#ifndef CLI_SCANNER_H
#define CLI_SCANNER_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as zero. */
typedef struct {
    char inside; /* the open quote or backtick, '/' or '*' for a comment, or 0 */
} scanner;

/* Moves past one byte, or two that belong together. Gives a byte of code as it is, a blank for white space
 * and comments, and the quote or backtick for all that is quoted. */
char scan(scanner *self, const char **at, const char *end);

/* Whether the code starts with that word, in any letter case. */
bool starts_with_keyword(const char *text, size_t length, const char *keyword);

#endif
