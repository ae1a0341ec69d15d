/* Tests for an edge between two nodes. */
#include "engine/api/db.h"

#include "storage/runtime/memory.h"

void sm_edge_tests_release(sm_edge_tests *tests) {
    sm_free(tests);
}
