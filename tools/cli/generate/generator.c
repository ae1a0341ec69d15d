#include "tools/cli/generate/generator.h"

#include <stdio.h>
#include <stdlib.h>

#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/stop.h"

#define ROWS_BETWEEN_REPORTS 4096

/* SplitMix64. */
static uint64_t mix(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

generator generator_for(const char *folder, uint64_t seed) {
    return (generator){.folder = folder, .state = mix(seed)};
}

uint64_t random_word(generator *g) {
    g->state += 0x9e3779b97f4a7c15;
    return mix(g->state);
}

uint64_t random_below(generator *g, uint64_t n) {
    return random_word(g) % n;
}

bool random_coin(generator *g) {
    return random_word(g) & 1;
}

uint64_t random_popular(generator *g, uint64_t n) {
    uint64_t uniform = random_word(g) >> 32;
    return (uniform * uniform >> 32) * n >> 32;
}

size_t random_count(generator *g, uint64_t mean, size_t most) {
    uint64_t count = mean * 200 / (1 + random_below(g, 1024));
    count = (count + random_below(g, 2)) * 2 / 3;
    return count < most ? count : most;
}

uint64_t scatter(uint64_t i, uint64_t n) {
    return (i * 2654435761 + 12345) % n; /* the factor is a prime above every n */
}

output *begin_file(generator *g, const char *name, const char *header) {
    char *path = NULL;
    output *file = NULL;
    if (g->status != SM_OK) return NULL;
    if (asprintf(&path, "%s/%s.csv", g->folder, name) < 0) {
        g->status = report_no_memory();
        return NULL;
    }
    g->status = output_open(path, &file);
    free(path);
    if (!file) return NULL;
    write_text(&file->text, header);
    write_char(&file->text, '\n');
    return file;
}

bool going(generator *g, const output *file, uint64_t done, uint64_t total) {
    if (g->status != SM_OK || file->error || done >= total) return false;
    if (g->rows++ % ROWS_BETWEEN_REPORTS) return true;
    progress_show("generating", done, total);
    if (stop_requested()) g->status = report_stop();
    return g->status == SM_OK;
}

void end_file(generator *g, output *file) {
    g->status = output_close(file, g->status);
}
