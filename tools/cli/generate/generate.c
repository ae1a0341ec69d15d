#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "tools/cli/command.h"
#include "tools/cli/generate/generator.h"
#include "tools/cli/report.h"

#define KINDS "social|bank|forum|rmat"
#define SMALLEST 16
#define LARGEST 2000000000

/* In the order of KINDS. */
static const struct {
    uint64_t largest;
    void (*generate)(generator *g, uint64_t size);
} kinds[] = {
    {LARGEST, generate_social},
    {LARGEST, generate_bank},
    {LARGEST / 200, generate_forum}, /* a person has 200 comments */
    {LARGEST, generate_rmat},
};

/* With any parents that are missing. */
static sm_status make_folder(const char *path) {
    char *prefix = strdup(path);
    if (!prefix) return report_no_memory();
    for (char *slash = prefix; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(prefix, 0777); /* a failure that matters shows in the last step */
    }
    free(prefix);
    if (mkdir(path, 0777) == 0 || errno == EEXIST) return SM_OK;
    return report_system_error(SM_STORAGE, errno, "make the folder", path);
}

static sm_status run_generate(const arguments *given, sm_db *db) {
    (void)db;
    uint64_t seed = 1, size = 0;
    int kind = 0;
    CHECK(expect_operands(given, (const char *[]){"a kind of graph", "a size", "a folder", NULL}, false));
    CHECK(number_option(given, "seed", 0, UINT64_MAX, &seed));
    CHECK(parse_choice(given, "generate", KINDS, operand(given, 0), &kind));
    if (!parse_number(operand(given, 1), SMALLEST, kinds[kind].largest, &size))
        return usage_error(given, "the size must be a whole number from %d to %" PRIu64 ", not \"%s\"",
                           SMALLEST, kinds[kind].largest, operand(given, 1));
    CHECK(make_folder(operand(given, 2)));
    generator g = generator_for(operand(given, 2), seed);
    kinds[kind].generate(&g, size);
    return g.status;
}

static const option options[] = {
    {"seed", "N", "The same seed gives the same bytes. Default: 1."},
    {0},
};

const command generate_command = {
    .name = "generate",
    .operands = KINDS " SIZE DIR",
    .summary = "Write a random graph as CSV files.",
    .details = "  social  SIZE people with about 10 friendships each\n"
               "  bank    SIZE accounts with transfers, owners, loans and devices\n"
               "  forum   SIZE people with 100 posts and 200 comments each\n"
               "  rmat    SIZE nodes with 16 edges each, very unevenly\n"
               "Files of the same names in DIR are replaced.",
    .example = "  starmatch generate social 100000 csv\n"
               "  starmatch import social.db --nodes csv/person.csv --edges knows=csv/knows.csv",
    .options = options,
    .run = run_generate,
};
