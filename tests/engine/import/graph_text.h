/* A database as text, read back through the store:
 *     (:Label {key: value})        for each vertex, in order; labels and keys by name
 *     id-[:TYPE {key: value}]->id  for each edge, in the order of the outgoing streams
 * Reading fails the test unless the incoming streams hold the same edges with the same properties. */
#ifndef SM_GRAPH_TEXT_H
#define SM_GRAPH_TEXT_H

#include "engine/import/import.h"
#include "tests/support/fixture.h"

/* Both results come from malloc. Sorting puts the nodes first and keeps parallel edges in their order. */
char *sm_graph_text(sm_job *job, const char *path);
char *sm_sorted_lines(const char *text);

/* Shows the first line that differs. */
void sm_assert_same_lines(const char *got, const char *wanted);

#endif
