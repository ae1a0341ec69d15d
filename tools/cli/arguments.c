#include "tools/cli/arguments.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/cli/report.h"
#include "tools/cli/spelling.h"

const option common_options[] = {
    {"memory", "SIZE", "Most memory of the whole process, at least 64MiB. Default: half of the RAM."},
    {"threads", "N", "Default: the CPUs that the process may use."},
    {"timeout", "SECONDS", "Stop the command after this long."},
    {"temp-dir", "DIR", "Where spill goes. Default: beside the database, else $TMPDIR."},
    {"temp-limit", "SIZE", "The most spill at one time."},
    {"direct-io", NULL, "Bypass the page cache where the file system allows."},
    {"lock-wait", "SECONDS", "How long to wait for another process's lock. Default: 30."},
    {"stats", "FILE", "Write the counters as one JSON object."},
    {"progress", "SECONDS",
     "Without a terminal, log a line of progress this often; 0 is never. Default: 60."},
    {"quiet", NULL, "Show no progress, summary or warning of an unknown name."},
    {"help", NULL, "Show this text."},
    {0},
};

sm_status hinted_usage_error(const arguments *given, const char *hint, const char *format, ...) {
    char message[1024], general_hint[128];
    va_list values;
    va_start(values, format);
    vsnprintf(message, sizeof message, format, values);
    va_end(values);
    snprintf(general_hint, sizeof general_hint, "See \"starmatch %s --help\".", given->command);
    return report(SM_USAGE, hint ? hint : general_hint, "%s", message);
}

static const option *find_option(const option *list, const char *name, size_t length) {
    for (; list->name; list++)
        if (strlen(list->name) == length && memcmp(list->name, name, length) == 0) return list;
    return NULL;
}

static sm_status unknown_option(const option *own, const char *word, size_t length, const arguments *given) {
    size_t dashes = word[1] == '-' ? 2 : 1;
    spelling meant = spelling_of(word + dashes, length - dashes);
    const option *lists[] = {own, common_options};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        for (const option *each = lists[i]; each->name; each++) spelling_offer(&meant, each->name);
    return hinted_usage_error(given, spelling_hint(&meant, "--", NULL), "%s has no option \"%.*s\"",
                              given->command, (int)length, word);
}

/* Moves `*at` on if the value is the next word. */
static sm_status parse_option(const option *own, int count, char **words, int *at, arguments *out) {
    const char *word = strcmp(words[*at], "-h") == 0 ? "--help" : words[*at];
    size_t length = strcspn(word, "=");
    const option *known = NULL;
    if (word[1] == '-') known = find_option(own, word + 2, length - 2);
    if (word[1] == '-' && !known) known = find_option(common_options, word + 2, length - 2);
    if (!known) return unknown_option(own, word, length, out);

    const char *value = word[length] ? word + length + 1 : NULL;
    if (value && !known->value) return usage_error(out, "--%s takes no value", known->name);
    if (!value && known->value) {
        if (*at + 1 == count) return usage_error(out, "--%s needs a value: %s", known->name, known->value);
        value = words[++*at];
    }
    out->items[out->count++] = (argument){known->name, value ? value : ""};
    return SM_OK;
}

sm_status parse_arguments(const option *own, int count, char **words, arguments *out) {
    out->items = calloc((size_t)count + 1, sizeof *out->items);
    if (!out->items) return report_no_memory();
    bool options_ended = false;
    for (int at = 0; at < count; at++) {
        if (options_ended || words[at][0] != '-' || !words[at][1])
            out->items[out->count++] = (argument){NULL, words[at]};
        else if (strcmp(words[at], "--") == 0)
            options_ended = true;
        else if (parse_option(own, count, words, &at, out) != SM_OK)
            return SM_USAGE;
    }
    return SM_OK;
}

bool is_option(const argument *item, const char *name) {
    return item->name && strcmp(item->name, name) == 0;
}

const char *option_value(const arguments *given, const char *name) {
    for (size_t i = given->count; i-- > 0;)
        if (is_option(&given->items[i], name)) return given->items[i].value;
    return NULL;
}

const char *operand(const arguments *given, size_t index) {
    for (size_t i = 0; i < given->count; i++)
        if (!given->items[i].name && index-- == 0) return given->items[i].value;
    return NULL;
}

sm_status expect_operands(const arguments *given, const char *const *names, bool more_allowed) {
    size_t i = 0;
    for (; names[i]; i++)
        if (!operand(given, i) || !*operand(given, i))
            return usage_error(given, "%s needs %s", given->command, names[i]);
    if (more_allowed || !operand(given, i)) return SM_OK;
    return usage_error(given, "unexpected argument \"%.200s\"", operand(given, i));
}

/* A plain decimal number. `*rest` is what follows it. */
static bool parse_decimal(const char *text, double *out, const char **rest) {
    char *end = NULL;
    *out = strtod(text, &end);
    *rest = end;
    return end > text && strspn(text, "0123456789.eE+-") >= (size_t)(end - text) && *out >= 0 &&
           isfinite(*out);
}

/* K and KiB are 1024, KB is 1000. 0 if it is no unit. */
static double unit_bytes(const char *unit) {
    static const char prefixes[] = "KMGT";
    if (!*unit || strcasecmp(unit, "B") == 0) return 1;
    const char *prefix = strchr(prefixes, toupper((unsigned char)*unit));
    if (!prefix) return 0;
    double power = (double)(prefix - prefixes + 1);
    if (!unit[1] || strcasecmp(unit + 1, "iB") == 0) return pow(1024, power);
    return strcasecmp(unit + 1, "B") == 0 ? pow(1000, power) : 0;
}

sm_status size_option(const arguments *given, const char *name, uint64_t *out) {
    const char *text = option_value(given, name), *unit = NULL;
    double number = 0;
    if (!text) return SM_OK;
    double bytes = parse_decimal(text, &number, &unit) ? number * unit_bytes(unit + (*unit == ' ')) : 0;
    if (bytes < 1 || bytes >= 0x1p62)
        return usage_error(given, "--%s needs a size such as 64MiB or 2G, not \"%s\"", name, text);
    *out = (uint64_t)bytes;
    return SM_OK;
}

sm_status seconds_option(const arguments *given, const char *name, double *out) {
    const char *text = option_value(given, name), *rest = NULL;
    if (!text || (parse_decimal(text, out, &rest) && !*rest)) return SM_OK;
    return usage_error(given, "--%s needs a number of seconds, not \"%s\"", name, text);
}

bool parse_number(const char *text, uint64_t least, uint64_t most, uint64_t *out) {
    char *end = NULL;
    errno = 0;
    *out = strtoull(text, &end, 10);
    return isdigit((unsigned char)*text) && !*end && !errno && *out >= least && *out <= most;
}

sm_status number_option(const arguments *given, const char *name, uint64_t least, uint64_t most,
                        uint64_t *out) {
    const char *text = option_value(given, name);
    if (!text || parse_number(text, least, most, out)) return SM_OK;
    return usage_error(given, "--%s needs a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", name,
                       least, most, text);
}

int find_choice(const char *choices, const char *text) {
    for (int index = 0; *choices; index++) {
        size_t length = strcspn(choices, "|");
        if (strlen(text) == length && memcmp(text, choices, length) == 0) return index;
        choices += length + (choices[length] == '|');
    }
    return -1;
}

sm_status parse_choice(const arguments *given, const char *subject, const char *choices, const char *text,
                       int *out) {
    int index = find_choice(choices, text);
    if (index >= 0) {
        *out = index;
        return SM_OK;
    }
    spelling meant = spelling_of(text, strlen(text));
    spelling_offer_each(&meant, choices);
    return hinted_usage_error(given, spelling_hint(&meant, "", NULL), "%s needs one of %s, not \"%s\"",
                              subject, choices, text);
}

sm_status choice_option(const arguments *given, const char *name, const char *choices, int *out) {
    const char *text = option_value(given, name);
    char subject[64];
    snprintf(subject, sizeof subject, "--%s", name);
    return text ? parse_choice(given, subject, choices, text, out) : SM_OK;
}
