/* spelling: finds the known word that a user most likely meant. */
#ifndef CLI_SPELLING_H
#define CLI_SPELLING_H

#include <stddef.h>

#define LONGEST_SPELLING 96

typedef struct {
    const char *typed;
    size_t length;
    size_t distance;
    char best[LONGEST_SPELLING + 1]; /* empty while no word is close */
    char hint[LONGEST_SPELLING + 32];
} spelling;

spelling spelling_of(const char *typed, size_t length);
void spelling_offer(spelling *self, const char *word);
/* `words` is like "yes|no". */
void spelling_offer_each(spelling *self, const char *words);
/* The question "Did you mean ...?" with `prefix` before the word, or `otherwise` if none was close. */
const char *spelling_hint(spelling *self, const char *prefix, const char *otherwise);

#endif
