#include "tools/cli/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define SHORTEST_ABBREVIATION 3

static bool are_alike(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Bytes to add, drop, change or swap, whatever their case. */
static size_t count_edits(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t rows[3][LONGEST_SPELLING + 1] = {0};
    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        for (size_t k = 0; k <= b_length; k++) {
            row[k] = i + k;
            if (!i || !k) continue;
            row[k] = least(least(row[k - 1], above[k]) + 1, above[k - 1] + !are_alike(a[i - 1], b[k - 1]));
            if (i > 1 && k > 1 && are_alike(a[i - 1], b[k - 2]) && are_alike(a[i - 2], b[k - 1]))
                row[k] = least(row[k], two_above[k - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

spelling spelling_of(const char *typed, size_t length) {
    return (spelling){.typed = typed, .length = length};
}

static void offer(spelling *self, const char *word, size_t length) {
    if (self->length > LONGEST_SPELLING || length > LONGEST_SPELLING) return;
    size_t distance = count_edits(self->typed, self->length, word, length);
    size_t shorter = least(length, self->length), longer = length + self->length - shorter;
    bool is_abbreviation = shorter >= SHORTEST_ABBREVIATION && strncasecmp(word, self->typed, shorter) == 0;
    if (distance > longer / 3 && !is_abbreviation) return;
    if (*self->best && distance >= self->distance) return;
    self->distance = distance;
    snprintf(self->best, sizeof self->best, "%.*s", (int)length, word);
}

void spelling_offer(spelling *self, const char *word) {
    offer(self, word, strlen(word));
}

void spelling_offer_each(spelling *self, const char *words) {
    while (*words) {
        size_t length = strcspn(words, "|");
        offer(self, words, length);
        words += length + (words[length] == '|');
    }
}

const char *spelling_hint(spelling *self, const char *prefix, const char *otherwise) {
    if (!*self->best) return otherwise;
    snprintf(self->hint, sizeof self->hint, "Did you mean \"%s%s\"?", prefix, self->best);
    return self->hint;
}
