/* A command's options and operands, in the order given. Functions that return a status report a failure. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include <starmatch.h>

#define COUNT_OF(array) (sizeof(array) / sizeof(array)[0])

typedef struct {
    const char *name;  /* without the dashes */
    const char *value; /* what the help calls it, or choices like "yes|no"; NULL if it takes none */
    const char *help;
} option;

typedef struct {
    const char *name;  /* NULL for an operand */
    const char *value; /* empty for an option that takes none */
} argument;

typedef struct {
    const char *command;
    argument *items;
    size_t count;
} arguments;

extern const option common_options[];

/* `own` are the command's options. Both lists end with a NULL name. Free `out->items`, also on failure. */
sm_status parse_arguments(const option *own, int count, char **words, arguments *out);

bool is_option(const argument *item, const char *name);
/* The value given last, or NULL. */
const char *option_value(const arguments *given, const char *name);
const char *operand(const arguments *given, size_t index);
/* `names` are those of the operands that must be there, ending with NULL. */
sm_status expect_operands(const arguments *given, const char *const *names, bool more_allowed);
/* A hint of NULL points to the command's help. */
sm_status hinted_usage_error(const arguments *given, const char *hint, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define usage_error(given, ...) hinted_usage_error(given, NULL, __VA_ARGS__)

/* Each of these leaves `*out` alone if the option was not given. */
sm_status size_option(const arguments *given, const char *name, uint64_t *out);
sm_status seconds_option(const arguments *given, const char *name, double *out);
sm_status number_option(const arguments *given, const char *name, uint64_t least, uint64_t most,
                        uint64_t *out);
/* `choices` is like "yes|no", and `*out` counts from 0. */
sm_status choice_option(const arguments *given, const char *name, const char *choices, int *out);

/* -1 if it is none of them. */
int find_choice(const char *choices, const char *text);
/* `subject` is what a message calls the text. */
sm_status parse_choice(const arguments *given, const char *subject, const char *choices, const char *text,
                       int *out);
bool parse_number(const char *text, uint64_t least, uint64_t most, uint64_t *out);

#endif
