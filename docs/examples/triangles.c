/* Prints the number of triangles in an edge list. Directions, loops and repeated edges make no difference. */
#include <inttypes.h>
#include <starmatch.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: triangles EDGE_LIST\n");
        return SM_USAGE;
    }
    sm_db *db = sm_create();
    if (!db) return SM_LIMIT;

    const char *pattern = "(a)--(b)--(c)--(a)";
    sm_stmt *stmt = NULL;
    sm_status status = sm_open_file(db, argv[1]);
    if (status == SM_OK)
        status = sm_prepare_match(db, pattern, strlen(pattern), SM_REPORT_COUNT, SM_MATCH_UNIQUE, SM_NO_LIMIT,
                                  &stmt);
    if (status == SM_OK) status = sm_step(stmt);
    if (status == SM_ROW)
        printf("%" PRId64 "\n", sm_as_integer(sm_cell(stmt, 0)));
    else
        fprintf(stderr, "%s\n", sm_error_message(db));

    sm_finalize(stmt);
    sm_close(db);
    return status == SM_ROW ? 0 : (int)status;
}
