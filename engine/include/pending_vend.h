/* ---- Edge tests ----
 * Each node has a code of a few bytes, by which most absent relationships are refused without reading the
 * store. Answers are exact either way, and include the handle's open transaction. A type of NULL means any,
 * and one that the graph lacks gives false. */

/* Whether a relationship leads from one node to the other, or either way if `undirected`. Nodes are given by
 * what sm_element_id or sm_find_nodes gives. An id that no node has, such as -1, gives false. */
sm_status sm_has_edge(sm_db *db, int64_t from, int64_t to, const char *type, bool undirected, bool *out);
/* The same for `count` pairs, each `from` then `to`. The lookups are sorted, so this is far quicker. */
sm_status sm_has_edges(sm_db *db, const int64_t *pairs, size_t count, const char *type, bool undirected,
                       bool *out);

/* Gets the next answers in order. Returning false ends the call with SM_OK. It must not use the handle. */
typedef bool (*sm_answer_callback)(void *context, const bool *answers, size_t count);
/* The same for a file ("-" is standard input) of "from,to" lines of imported ids. Where an id belongs to
 * several nodes, any of them counts. A bad line gives SM_INPUT, after the answers for the lines before it. */
sm_status sm_has_edges_in_file(sm_db *db, const char *path, const char *type, bool undirected,
                               sm_answer_callback callback, void *context);

/* For each imported id, the node with the label that has it: the lowest of several, or -1 if there is none.
 * A label of NULL means any. An integer and the text that spells it are the same id. */
sm_status sm_find_nodes(sm_db *db, const char *label, const char *const *ids, size_t count, int64_t *out);
sm_status sm_find_nodes_by_integer(sm_db *db, const char *label, const int64_t *ids, size_t count,
                                   int64_t *out);

/* The width of the open database's codes: 32 bytes unless it was changed, and 0 if they are turned off. */
unsigned sm_vend_bytes(const sm_db *db);
/* As sm_optimize, and changes that width for good: to a multiple of 8 up to 128, or to 0. */
sm_status sm_optimize_with_vend_bytes(sm_db *db, unsigned bytes);
