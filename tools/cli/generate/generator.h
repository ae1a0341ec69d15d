/* generator: seeded random numbers, and the CSV files of a generated graph.
 * It uses integer arithmetic only, so a seed gives the same bytes everywhere, and constant memory. After a
 * failure or a stop, `going` is false and nothing more is written. */
#ifndef CLI_GENERATOR_H
#define CLI_GENERATOR_H

#include "tools/cli/output.h"

typedef struct {
    const char *folder;
    uint64_t state;
    sm_status status;
    uint64_t rows;
} generator;

generator generator_for(const char *folder, uint64_t seed);

uint64_t random_word(generator *g);
uint64_t random_below(generator *g, uint64_t n);
bool random_coin(generator *g);
/* A rank below n with P(rank < x) = sqrt(x / n): a few hubs and a long tail. */
uint64_t random_popular(generator *g, uint64_t n);
/* A heavy-tailed count with a mean near `mean`. */
size_t random_count(generator *g, uint64_t mean, size_t most);
/* A bijection on the numbers below n that hides rank and community from the id. */
uint64_t scatter(uint64_t i, uint64_t n);

/* NULL after a failure, which `going` and `end_file` accept. */
output *begin_file(generator *g, const char *name, const char *header);
/* Whether to write step `done` of `total`. Shows the progress. */
bool going(generator *g, const output *file, uint64_t done, uint64_t total);
void end_file(generator *g, output *file);

static inline void put_number(output *file, uint64_t number, char after) {
    write_unsigned(&file->text, number);
    write_char(&file->text, after);
}

static inline void put_pair(output *file, uint64_t first, uint64_t second) {
    put_number(file, first, ',');
    put_number(file, second, '\n');
}

void generate_social(generator *g, uint64_t people);
void generate_bank(generator *g, uint64_t accounts);
void generate_forum(generator *g, uint64_t people);
void generate_rmat(generator *g, uint64_t vertices);

#endif
