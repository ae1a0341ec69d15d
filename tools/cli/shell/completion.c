#include "tools/cli/shell/completion.h"

#include <ctype.h>
#include <strings.h>

#include "tools/cli/format/values.h"
#include "tools/cli/scanner.h"

#define DEEPEST_BRACKET 64
#define MOST_LISTED 200

static const char keywords[] =
    "AND|AS|ASC|BEGIN|BY|CASE|COMMIT|CONTAINS|CREATE|DELETE|DESC|DETACH|DIFFERENT|DISTINCT|ELEMENTS|ELSE|END|"
    "ENDS|EXPLAIN|IN|IS|LIMIT|MATCH|MERGE|NODES|NOT|NULL|ON|OPTIONAL|OR|ORDER|PROFILE|RELATIONSHIPS|REMOVE|"
    "REPEATABLE|RETURN|ROLLBACK|SET|SKIP|STARTS|THEN|UNION|UNWIND|WHEN|WHERE|WITH|XOR|false|true";

static const char functions[] =
    "abs|acos|all|allShortestPaths|any|asin|atan|atan2|avg|bTrim|ceil|coalesce|collect|cos|cot|count|degrees|"
    "e|"
    "elementId|endNode|exists|exp|floor|haversin|head|id|isEmpty|isNaN|keys|labels|last|left|length|log|"
    "log10|"
    "lTrim|max|min|nodes|none|nullIf|percentileCont|percentileDisc|pi|properties|radians|rand|randomUUID|"
    "range|"
    "reduce|relationships|replace|reverse|right|round|rTrim|shortestPath|sign|sin|single|size|split|sqrt|"
    "startNode|stDev|stDevP|substring|sum|tail|tan|toBoolean|toBooleanList|toBooleanOrNull|toFloat|"
    "toFloatList|"
    "toFloatOrNull|toInteger|toIntegerList|toIntegerOrNull|toLower|toString|toStringList|toStringOrNull|"
    "toUpper|trim|type";

typedef enum { WANTS_NOTHING, WANTS_DIRECTIVE, WANTS_PARAMETER, WANTS_CODE, WANTS_NAME } wish;

/* What stands before the word. */
typedef struct {
    const char *word; /* with its backtick */
    char sign;        /* the last piece of code before it; 'a' for another word */
    char bracket;     /* the innermost open one; '-' for that of a relationship */
    bool follows_colon, is_first;
    char inside; /* as the scanner has it at the cursor */
} context;

static bool is_word_byte(char c) {
    return isalnum((unsigned char)c) || c == '_' || (unsigned char)c >= 0x80;
}

static context read_context(const char *text) {
    const char *end = text + strlen(text);
    context found = {.word = text};
    scanner state = {0};
    char brackets[DEEPEST_BRACKET] = {0};
    size_t depth = 0, signs = 0;
    for (const char *at = text; at < end;) {
        char c = scan(&state, &at, end);
        if (is_word_byte(c) || c == '`') continue;
        if (at - found.word > 1 && (is_word_byte(*found.word) || *found.word == '`')) {
            found.follows_colon &= found.sign != 'a';
            found.sign = 'a';
            signs++;
        }
        found.word = at;
        if (c == ' ') continue;
        if (strchr("([{", c)) brackets[++depth % DEEPEST_BRACKET] = c == '[' && found.sign == '-' ? '-' : c;
        if (strchr(")]}", c) && depth) depth--;
        found.follows_colon = c == ':' || (found.follows_colon && strchr("|&!", c));
        found.sign = c;
        signs = c == ';' ? 0 : signs + 1;
    }
    found.bracket = depth ? brackets[depth % DEEPEST_BRACKET] : '\0';
    found.is_first = signs == 1;
    found.inside = state.inside;
    return found;
}

static wish wish_in(const context *place, sm_vocabulary *vocabulary) {
    if (place->inside && place->inside != '`') return WANTS_NOTHING;
    if (place->is_first && strchr(":.\\", place->sign)) return WANTS_DIRECTIVE;
    if (place->sign == '$') return WANTS_PARAMETER;
    *vocabulary = SM_PROPERTY_KEYS;
    if (place->sign == '.' || place->sign == '{' || (place->sign == ',' && place->bracket == '{'))
        return WANTS_NAME;
    *vocabulary = place->bracket == '-' ? SM_TYPES : SM_LABELS;
    return place->follows_colon && place->sign != 'a' && place->bracket != '{' ? WANTS_NAME : WANTS_CODE;
}

static const char *next_candidate(const char *candidate) {
    return candidate + strlen(candidate) + 1;
}

static void offer(completion *self, const char *word, size_t length, const char *ending) {
    if (length < self->typed_length || strncasecmp(word, self->typed, self->typed_length) != 0) return;
    size_t start = written_length(&self->candidates.text);
    write_bytes(&self->candidates.text, word, length);
    write_bytes(&self->candidates.text, ending, strlen(ending) + 1);
    if (self->candidates.failed) return;
    const char *first = self->candidates.text.start, *added = first + start;
    if (!self->count++) self->common_length = strlen(first);
    while (strncasecmp(first, added, self->common_length) != 0 ||
           ((unsigned char)first[self->common_length] & 0xc0) == 0x80)
        self->common_length--;
}

static void offer_each(completion *self, const char *words, const char *ending) {
    while (*words) {
        size_t length = strcspn(words, "|");
        offer(self, words, length, ending);
        words += length + (words[length] == '|');
    }
}

static void gather(const shell *owner, wish wanted, sm_vocabulary vocabulary, completion *out) {
    const char *name = NULL;
    uint64_t uses = 0;
    for (size_t i = 0; wanted == WANTS_DIRECTIVE && (name = directive_name(i)); i++)
        offer(out, name, strlen(name), "");
    for (size_t i = 0; wanted == WANTS_NAME && (name = sm_graph_name(owner->db, vocabulary, i, &uses)); i++)
        if (uses) offer(out, name, strlen(name), "");
    for (size_t i = 0; wanted == WANTS_PARAMETER && i < owner->settings.count; i++) {
        const argument *item = &owner->settings.items[i];
        if (is_option(item, "param")) offer(out, item->value, strcspn(item->value, "="), "");
    }
    if (wanted != WANTS_CODE) return;
    offer_each(out, keywords, " ");
    offer_each(out, functions, "(");
}

/* A name that needs backticks gets the first as soon as it does, and the second when it is whole. */
static void write_replacement(completion *self, wish wanted, bool has_backtick) {
    const char *first = self->candidates.text.start;
    writer *out = &self->replacement.text;
    if (self->count > 1 && self->common_length <= self->typed_length) return;
    if (wanted != WANTS_NAME) {
        write_escaped(out, first, self->common_length, 0);
        return;
    }
    if (has_backtick && self->count > 1)
        write_escaped(out, first, self->common_length, '`');
    else
        write_name(out, first, self->common_length);
    if (self->count > 1 && out->at[-1] == '`') out->at--;
}

void complete(const shell *owner, const char *text, completion *out) {
    context place = read_context(text);
    sm_vocabulary vocabulary = SM_LABELS;
    wish wanted = wish_in(&place, &vocabulary);
    bool has_backtick = *place.word == '`';
    *out =
        (completion){.typed = place.word + has_backtick, .typed_length = strlen(place.word) - has_backtick};
    long_text_init(&out->candidates);
    long_text_init(&out->replacement);
    for (const char *at = place.word; *at; at++)
        out->replaced_characters += ((unsigned char)*at & 0xc0) != 0x80;
    gather(owner, wanted, vocabulary, out);
    if (!out->count && place.sign == '{')
        gather(owner, wanted = WANTS_CODE, vocabulary, out); /* a subquery */
    if (out->candidates.failed) out->count = 0;
    if (out->count) write_replacement(out, wanted, has_backtick);
}

void completion_free(completion *self) {
    long_text_free(&self->candidates);
    long_text_free(&self->replacement);
}

void write_candidates(writer *out, const completion *self, size_t columns) {
    const char *each = self->candidates.text.start;
    size_t listed = self->count < MOST_LISTED ? self->count : MOST_LISTED;
    for (size_t i = 0, used = 0; i < listed; i++, each = next_candidate(each)) {
        size_t length = strlen(each) - (*each && each[strlen(each) - 1] == ' ');
        if (used) write_text(out, used + 2 + length < columns ? "  " : "\n");
        used = used && used + 2 + length < columns ? used + 2 + length : length;
        write_escaped(out, each, length, 0);
    }
    write_text(out, listed < self->count ? "  ...\n" : "\n");
}
