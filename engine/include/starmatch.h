/* starmatch: an embedded graph pattern matching engine. This header is the library's whole interface.
 *
 * Threads: an sm_db, with the statements and loaders made from it, is used by one thread at a time. Only
 * sm_interrupt may be called from elsewhere. Different handles may be used at the same time; give each thread
 * one from sm_open_beside. The library's own threads block all signals. Handles do not survive fork, and a
 * forked child must end with _exit or exec. A calling thread needs 512 KiB of stack.
 *
 * Failures: a call that returns sm_status can fail; the cause is then in sm_error_message of its sm_db, and a
 * handle that it would have returned is NULL. The library never prints, exits or installs a signal handler.
 *
 * Ownership: arguments are copied as needed, and may be freed when the call returns. Pointers that the
 * library returns are its own, and last as long as each call states. No pointer argument may be NULL unless
 * stated.
 *
 * Text is UTF-8, and terminated unless a length goes with it.
 *
 * Later releases add functions and enumerators, and change none. */
#ifndef STARMATCH_H
#define STARMATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sm_db sm_db;
typedef struct sm_stmt sm_stmt;
typedef struct sm_value sm_value;
typedef struct sm_bulk sm_bulk;

/* The failures equal the exit codes of the starmatch program. */
typedef enum {
    SM_OK = 0,
    SM_QUERY = 1,         /* the query is invalid, or failed as it ran */
    SM_USAGE = 2,         /* a wrong argument, or a call at the wrong time */
    SM_INPUT = 3,         /* a bad input file */
    SM_STORAGE = 4,       /* missing, locked, damaged, of a newer format, or the disk is full */
    SM_LIMIT = 5,         /* the timeout, the memory, the temp limit or a stated size limit */
    SM_UNSUPPORTED = 6,   /* valid Cypher that this release cannot run */
    SM_ROW = 100,         /* not a failure: sm_step has a row */
    SM_DONE = 101,        /* not a failure: sm_step has no more */
    SM_INTERRUPTED = 130, /* by sm_interrupt or the progress callback */
} sm_status;

/* Such as "0.1.0". A constant. */
const char *sm_version(void);

/* ---- Handles ---- */

/* A handle with default options and no database yet. NULL if the system has no memory. */
sm_db *sm_create(void);

/* Opens a database folder, beside any number of other readers. The first write waits until they have closed
 * it, and then keeps them out until sm_close. A handle opens one database in its life, but may try again
 * after a failure. */
sm_status sm_open(sm_db *db, const char *path);
/* The same, but makes an empty database if the folder is missing or empty. */
sm_status sm_open_or_create(sm_db *db, const char *path);

/* Opens the database that `other` has open, sharing its lock, memory and workers, and the options that are
 * fixed by opening. Such handles read while one of them writes, and may be closed in any order. Handles that
 * were opened apart wait for each other as processes do. No other thread may be using `other`. */
sm_status sm_open_beside(sm_db *db, const sm_db *other);

/* Imports a graph file ("-" is standard input) into a temporary database, and opens that. It lies in the
 * temporary folder until sm_close. Those that killed processes left there are removed first. */
sm_status sm_open_file(sm_db *db, const char *path);

/* Rolls back an open transaction and frees the handle; accepts NULL. While it has statements or loaders,
 * fails with SM_USAGE and does nothing. */
sm_status sm_close(sm_db *db);

/* The latest failure of the handle or of anything made from it: SM_OK and empty strings if there was none.
 * The message may span lines and quote the user's text. The hint is advice, or empty. Both last until the
 * next failure. */
sm_status sm_error_code(const sm_db *db);
const char *sm_error_message(const sm_db *db);
const char *sm_error_hint(const sm_db *db);

/* ---- Options that are fixed by opening: afterwards these fail with SM_USAGE ---- */

/* The most resident memory of the whole process, at least 64 MiB. What the process holds when the database
 * is opened is taken into account; what the application allocates later is not. 0, the default, is half of
 * the RAM or of the container's limit. */
sm_status sm_set_memory(sm_db *db, uint64_t bytes);
/* 0, the default, is the CPUs that the process may use. Fewer run if the memory cannot carry that many. */
sm_status sm_set_threads(sm_db *db, unsigned threads);
/* Where work that exceeds the memory goes. NULL, the default, is beside the database if that is writable,
 * else $TMPDIR. */
sm_status sm_set_temp_dir(sm_db *db, const char *path);
/* The most bytes in spill files at one time. 0, the default, is no limit. */
sm_status sm_set_temp_limit(sm_db *db, uint64_t bytes);
/* Bypasses the page cache where the file system allows. Off by default. */
sm_status sm_set_direct_io(sm_db *db, bool on);
/* How long to wait for another process's lock before failing with SM_STORAGE. The default is 30. */
sm_status sm_set_lock_wait(sm_db *db, double seconds);

/* ---- Options for the work that is started after the call ---- */

/* Limits each opening, preparation, load, and run of a statement from its first step. 0, the default, is no
 * limit. */
sm_status sm_set_timeout(sm_db *db, double seconds);

/* These two are for diagnosis, apply to statements as they are prepared, and never change a result. */
typedef enum { SM_STRATEGY_AUTO = 0, SM_STRATEGY_STAR = 1, SM_STRATEGY_LOOKUP = 2 } sm_strategy;
sm_status sm_set_strategy(sm_db *db, sm_strategy strategy);
/* `name` is "symmetry", "factorize", "prune", "vend" or "vexpand". All are on by default. */
sm_status sm_set_optimization(sm_db *db, const char *name, bool on);

/* Called about twenty times a second from inside sm_step, sm_bulk_run and sm_open_file, on their caller's
 * thread. `phase` is a constant that names the current stage; `total` is 0 if it is unknown. Returning false
 * interrupts that work. The callback must not use the handle, except for sm_interrupt. NULL removes it. */
typedef bool (*sm_progress_callback)(void *context, const char *phase, uint64_t done, uint64_t total);
void sm_set_progress(sm_db *db, sm_progress_callback callback, void *context);

/* Makes the call in progress, and every statement that is between its first step and its last, fail soon
 * with SM_INTERRUPTED. Work that starts later is not affected. Safe from any thread and in a signal handler,
 * until sm_close is called. */
void sm_interrupt(sm_db *db);

/* ---- Statements ---- */

/* Compiles the Cypher statement at `*offset` in a script of `length` bytes, and moves the offset to the next.
 * `*out` is NULL if none is left. If `offset` is NULL, the text must be exactly one statement. */
sm_status sm_prepare(sm_db *db, const char *text, size_t length, size_t *offset, sm_stmt **out);

/* Gives SM_ROW, SM_DONE or a failure. The first step starts the run, and rows come as they are found, so a
 * failure may follow rows. After SM_DONE or a failure it gives the same again until sm_reset. Several
 * statements may be running at once; they share the memory. A run sees the graph as it was at its first step.
 * A statement that writes makes all its changes in that step, or none. Outside a transaction they are durable
 * when it returns. */
sm_status sm_step(sm_stmt *stmt);
/* Ends the run, if there is one, so that the next step starts anew. Parameters keep their values. */
void sm_reset(sm_stmt *stmt);
/* Ends the run and frees the statement. Accepts NULL. */
void sm_finalize(sm_stmt *stmt);

bool sm_writes(const sm_stmt *stmt);

typedef enum {
    SM_NODES_CREATED = 0,
    SM_NODES_DELETED = 1,
    SM_RELATIONSHIPS_CREATED = 2,
    SM_RELATIONSHIPS_DELETED = 3,
    SM_PROPERTIES_SET = 4, /* or removed */
    SM_LABELS_ADDED = 5,
    SM_LABELS_REMOVED = 6,
} sm_change_tally;

/* What the latest run has changed. */
uint64_t sm_change_count(const sm_stmt *stmt, sm_change_tally tally);

/* The statement's parameters. A name has no `$` and lasts as long as the statement; NULL past the last. */
size_t sm_parameter_count(const sm_stmt *stmt);
const char *sm_parameter_name(const sm_stmt *stmt, size_t index);

/* Every parameter needs a value before the first step. These fail with SM_USAGE during a run, or if the
 * statement has no such parameter. After a failure the parameter keeps the value that it had. */
sm_status sm_bind_null(sm_stmt *stmt, const char *name);
sm_status sm_bind_boolean(sm_stmt *stmt, const char *name, bool value);
sm_status sm_bind_integer(sm_stmt *stmt, const char *name, int64_t value);
sm_status sm_bind_float(sm_stmt *stmt, const char *name, double value);
sm_status sm_bind_string(sm_stmt *stmt, const char *name, const char *text, size_t length);
/* A Cypher literal, such as "[1, {k: 'a'}]". Anything else fails with SM_QUERY. */
sm_status sm_bind_literal(sm_stmt *stmt, const char *name, const char *literal);

/* The result's columns, known before the first step. A heading lasts as long as the statement; NULL past the
 * last. */
size_t sm_column_count(const sm_stmt *stmt);
const char *sm_column_heading(const sm_stmt *stmt, size_t column);

/* A cell of the current row; a null value if there is no such row or column. It lasts, with everything in
 * it, until the next step or the end of the run. */
const sm_value *sm_cell(const sm_stmt *stmt, size_t column);
/* The short way to an integer: false, with `*out` untouched, if the cell holds anything else. */
bool sm_cell_integer(const sm_stmt *stmt, size_t column, int64_t *out);

/* ---- Transactions ----
 * The statements BEGIN, COMMIT and ROLLBACK do the same. Only the handle sees its changes until it commits. A
 * statement that fails takes back its own changes, and leaves the transaction open. */

/* Waits for its turn as the one writer. Transactions do not nest. */
sm_status sm_begin(sm_db *db);
/* The changes are durable on SM_OK. The transaction ends either way. */
sm_status sm_commit(sm_db *db);
sm_status sm_rollback(sm_db *db);
bool sm_in_transaction(const sm_db *db);

/* ---- Reports on a pattern ----
 * A match assigns different nodes to the pattern's nodes; parallel relationships do not multiply it. A report
 * is a statement: bind, step, read, reset and finalize it like any other. Nodes are shown by their imported
 * ids. Only SM_REPORT_RANK orders its rows. */

typedef enum {
    SM_REPORT_COUNT = 0,  /* one row: the number of matches */
    SM_REPORT_EXISTS = 1, /* one row: a boolean */
    SM_REPORT_LIST = 2,   /* a row for each match, with a column for each node of the pattern */
    SM_REPORT_NODES = 3,  /* "id", "role": each node in a match, with each pattern node that it can play */
    SM_REPORT_EDGES = 4,  /* "from", "to": each pair, as stored, that has a relationship in a match */
    SM_REPORT_RANK = 5,   /* "id", "matches": the most first */
    /* The edges and their ends, for drawing. "node", "id", "to": a row with a null "to" for each end, and one
     * for each pair. "node" and "to" are what sm_element_id gives, as imported ids may repeat. */
    SM_REPORT_SUBGRAPH = 6,
} sm_report;

/* Flags, to be joined with `|`. The last two exclude each other, and are for nodes, edges and subgraphs. */
enum {
    SM_MATCH_UNIQUE = 1,  /* one match for each class of the pattern's symmetries */
    SM_MATCH_INDUCED = 2, /* no relationship may join two nodes that the pattern leaves unjoined */
    SM_MATCH_LOCAL = 4,   /* a superset will do: check only each node's neighbours */
    SM_MATCH_CYCLES = 8,  /* a superset will do: also check cycles and paths */
};
#define SM_NO_LIMIT UINT64_MAX

/* `pattern` is a Cypher pattern with an optional WHERE. `limit` is the most rows; a count, a boolean and a
 * subgraph take only SM_NO_LIMIT. */
sm_status sm_prepare_match(sm_db *db, const char *pattern, size_t length, sm_report report, unsigned flags,
                           uint64_t limit, sm_stmt **out);
/* The file ("-" is standard input) holds such a pattern, or a graph in the t/v/e format. */
sm_status sm_prepare_match_file(sm_db *db, const char *path, sm_report report, unsigned flags, uint64_t limit,
                                sm_stmt **out);

/* ---- Shares of a long job ----
 * The matches of a statement's first MATCH, or of a report's pattern, fall into disjoint shares. They are the
 * same for every copy of a database folder, whatever the threads, memory, strategy or processor, as long as
 * the release and the optimizations are. The two settings apply to statements as they are prepared, and each
 * replaces the other. Preparing what cannot be split fails with SM_UNSUPPORTED, and names the cause. */
#define SM_MOST_SHARES 1000000

/* Statements see only share `part` of `parts`, counted from 1. The rows of all parts together are those of
 * the whole, once their counts and sums are added up by group. 0 of 0, the default, runs statements whole. */
sm_status sm_set_part(sm_db *db, unsigned part, unsigned parts);

/* The first step runs the shares that `folder` lacks, saves each there durably, and merges them all into the
 * rows of an ordinary run. The folder is made if it is missing, and is never removed. If it was made for
 * another statement, other parameters or another state of the database, the step fails with SM_USAGE. So it
 * does inside a transaction and after sm_open_file. NULL, the default, runs statements whole. */
sm_status sm_set_checkpoint(sm_db *db, const char *folder, unsigned shares);

/* These two are for spreading the shares over processes, each with a checkpoint of its own. They end the
 * statement's run, and need its parameters bound. The first makes or checks the folder. Between folders with
 * the same signature, the file of a share may be copied; it must be whole when it takes its name. */
sm_status sm_open_checkpoint(sm_stmt *stmt, uint64_t *signature);
/* Saves one share, counted from 1, unless the folder has it. */
sm_status sm_run_share(sm_stmt *stmt, unsigned share);
/* For printf: the path of a share's file, from the folder and the share. */
#define SM_SHARE_PATH_FORMAT "%s/share-%u"

/* ---- Values ---- */

typedef enum {
    SM_NULL = 0,
    SM_BOOLEAN = 1,
    SM_INTEGER = 2,
    SM_FLOAT = 3,
    SM_STRING = 4,
    SM_LIST = 5,
    SM_MAP = 6,
    SM_NODE = 7,
    SM_RELATIONSHIP = 8,
    SM_PATH = 9,
} sm_type;

sm_type sm_type_of(const sm_value *value);

/* Nothing is converted: a value of another type gives false, 0 or NULL. */
bool sm_as_boolean(const sm_value *value);
int64_t sm_as_integer(const sm_value *value);
double sm_as_float(const sm_value *value);
/* Not terminated, and may hold zero bytes. */
const char *sm_as_string(const sm_value *value, size_t *length);

/* The items of a list; the values of a map, ascending by the bytes of their keys; or the node, relationship,
 * node, ... of a path. Other types have none. Past the last, these give a null value. */
size_t sm_item_count(const sm_value *value);
const sm_value *sm_item(const sm_value *value, size_t index);
/* The string that is the key of a map's item. */
const sm_value *sm_item_key(const sm_value *map, size_t index);

/* What Cypher's id() gives for a node or a relationship; -1 for other types. */
int64_t sm_element_id(const sm_value *element);

/* These read the store for an element of the current row of `stmt`. A value of the wrong type fails with
 * SM_USAGE. Any other failure ends the run, as a failed step does. */

/* `*label` lasts until the end of the run, and is NULL past the node's last. */
sm_status sm_node_label(sm_stmt *stmt, const sm_value *node, size_t index, const char **label);
/* `*type` lasts until the end of the run. */
sm_status sm_relationship_type(sm_stmt *stmt, const sm_value *relationship, const char **type);
/* The ids of the nodes that it leaves and enters. */
sm_status sm_relationship_ends(sm_stmt *stmt, const sm_value *relationship, int64_t *start, int64_t *end);
/* `*map` lasts as long as the row, or until this is called again for the statement. */
sm_status sm_element_properties(sm_stmt *stmt, const sm_value *element, const sm_value **map);

/* Writes a float as Cypher's toString does, in the fewest digits that read back to it, and a terminator.
 * Returns the length. */
#define SM_FLOAT_TEXT_SIZE 32
size_t sm_format_float(double value, char out[SM_FLOAT_TEXT_SIZE]);

/* ---- The store, directly ----
 * An iterator is a statement without a query: step, read, reset and finalize it like any other. A label or
 * type of NULL means any, and one that the graph lacks gives no rows. */

/* One column, "vertex": the nodes with the label, ascending by id. */
sm_status sm_iterate_vertices(sm_db *db, const char *label, sm_stmt **out);

typedef enum { SM_OUTGOING = 0, SM_INCOMING = 1 } sm_orientation;

/* Two columns, "neighbour" and "relationship": a row for each relationship of the node `vertex` whose other
 * end has the label, type by type, ascending by neighbour. An id that no node has had fails with SM_USAGE. */
sm_status sm_iterate_neighbours(sm_db *db, int64_t vertex, sm_orientation orientation, const char *type,
                                const char *label, sm_stmt **out);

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

/* ---- The whole database ---- */

/* These three work on what is committed. The first reads it all, and gives SM_STORAGE if it is damaged. */
sm_status sm_check(sm_db *db);
/* Orders the nodes by label and degree again, which changes their ids. Waits for its turn like any writer. */
sm_status sm_optimize(sm_db *db);
/* Copies the graph into a new database, which appears whole or not at all. */
sm_status sm_backup(sm_db *db, const char *path);
/* Writes what is committed as "nodes.csv" and "edges.csv", with neo4j-admin's headers, into a new or an empty
 * folder. A loader reads them back to the same graph. A failure leaves neither. */
sm_status sm_export(sm_db *db, const char *folder);

/* The width of the nodes' codes for edge tests: 32 bytes unless it was changed, and 0 if they are turned off.
 */
unsigned sm_vend_bytes(const sm_db *db);
/* As sm_optimize, and changes that width for good: to a multiple of 8 up to 128, or to 0. */
sm_status sm_optimize_with_vend_bytes(sm_db *db, unsigned bytes);

/* What the graph held when the handle last prepared, started or committed something; 0 or NULL if no database
 * is open. */
uint64_t sm_graph_nodes(const sm_db *db);
uint64_t sm_graph_relationships(const sm_db *db);
uint64_t sm_graph_disk_bytes(const sm_db *db);
unsigned sm_graph_format_version(const sm_db *db);

typedef enum { SM_LABELS = 0, SM_TYPES = 1, SM_PROPERTY_KEYS = 2 } sm_vocabulary;

/* A name that lasts until the handle next does one of those things, or NULL past the last. `*uses` is how
 * many nodes and relationships have it; `uses` may be NULL. */
const char *sm_graph_name(const sm_db *db, sm_vocabulary vocabulary, size_t index, uint64_t *uses);

/* The labels, types and keys that a statement looks for and the graph has never had, which may be misspelt. A
 * name lasts as long as the statement; NULL past the last. Ask after the run if the statement writes. */
const char *sm_missing_name(const sm_stmt *stmt, size_t index, sm_vocabulary *vocabulary);

/* ---- Counters ---- */

/* Counters are numbered from 0, and the name is NULL past the last. Find one by its name, which is a
 * constant. A value is the sum over all of the handle's work that has ended, except for "peak_memory_bytes",
 * which is the most that the process has held. */
const char *sm_counter_name(size_t index);
uint64_t sm_counter_value(const sm_db *db, size_t index);
/* The time that this work took. */
double sm_seconds_worked(const sm_db *db);
/* "scalar", "avx2" or "avx512", and "pread" or "uring". Constants; empty before the first opening or load. */
const char *sm_simd_in_use(const sm_db *db);
const char *sm_io_backend_in_use(const sm_db *db);

/* ---- Bulk loading ---- */

/* A loader collects sources, then makes a database of them. It takes its options from `db`, and reports its
 * failures, progress and counters there. */
sm_status sm_bulk_create(sm_db *db, sm_bulk **out);
/* Accepts NULL. */
void sm_bulk_free(sm_bulk *bulk);

typedef enum {
    SM_SOURCE_GRAPH = 0, /* an edge list */
    SM_SOURCE_NODES = 1,
    SM_SOURCE_RELATIONSHIPS = 2,
} sm_bulk_kind;

/* Starts a source. The next three calls describe the latest one. */
sm_status sm_bulk_add_source(sm_bulk *bulk, sm_bulk_kind kind);
/* A source's files are read as one, so only the first has a header. "-" is standard input. */
sm_status sm_bulk_add_file(sm_bulk *bulk, const char *path);
/* A label for all of its nodes, or the one type of its relationships. */
sm_status sm_bulk_add_name(sm_bulk *bulk, const char *name);
/* The header for files that have none, such as ":START_ID,:END_ID,rating:int". */
sm_status sm_bulk_set_columns(sm_bulk *bulk, const char *header);

/* Replaces an existing database, in one step at the end. By default one is refused with SM_STORAGE. */
void sm_bulk_set_replace(sm_bulk *bulk, bool on);
/* Drops loops, and keeps one relationship for each unordered pair of nodes. */
void sm_bulk_set_simple(sm_bulk *bulk, bool on);
/* Unless these two are called, the separator and the presence of a header are found by looking. */
void sm_bulk_set_delimiter(sm_bulk *bulk, char delimiter);
void sm_bulk_set_header(sm_bulk *bulk, bool present);
/* Adds to an existing database, in one step at the end, or makes one if there is none. Relationships may name
 * its nodes by their imported ids. It takes time in proportion to the whole graph, and changes what
 * sm_element_id gives. With sm_bulk_set_replace too, the run fails with SM_USAGE. */
void sm_bulk_set_append(sm_bulk *bulk, bool on);
/* Goes on past a row with a missing or repeated id, a wrong type or a wrong shape. */
void sm_bulk_set_skip_bad_rows(sm_bulk *bulk, bool on);
/* Skips such rows, and saves them in a file that can be corrected and loaded. It appears when the run
 * succeeds. NULL, the default, saves none. */
sm_status sm_bulk_set_rejects(sm_bulk *bulk, const char *path);
/* The encoding of files that have no byte-order mark, by a name that iconv knows. NULL, the default, finds
 * UTF-8, UTF-16 and Windows-1252 by looking. */
sm_status sm_bulk_set_encoding(sm_bulk *bulk, const char *name);
/* '.' or ','; the other may then set off thousands. 0, the default, finds it by looking. */
sm_status sm_bulk_set_decimal_mark(sm_bulk *bulk, char mark);

/* Writes the database folder `path`, durably. A failure leaves it as it was. The loader's sm_db must not be
 * open, and may open the result afterwards. */
sm_status sm_bulk_run(sm_bulk *bulk, const char *path);

typedef enum { SM_LOADED_NODES = 0, SM_LOADED_RELATIONSHIPS = 1, SM_DROPPED_RELATIONSHIPS = 2 } sm_bulk_tally;

/* Of the latest run; 0 if that failed. */
uint64_t sm_bulk_total(const sm_bulk *bulk, sm_bulk_tally tally);

/* ---- Bulk loading: rows ----
 * Rows take the place of a source's files. A row joins the latest source of its kind if that has no files,
 * and otherwise starts a source. So sm_bulk_add_name applies to rows too, and sm_bulk_set_columns may name
 * their id property and id spaces, but no other column: "code:ID(Airport)",
 * ":START_ID(Airport),:END_ID(City)". Nodes and relationships may come in any order, and beside files. They
 * wait in a temporary file, in $TMPDIR unless sm_set_temp_dir was called before the first, and stay until the
 * loader is freed. */

/* A value that the application gives. `type` is SM_NULL, or says which member holds it. */
typedef struct sm_datum sm_datum;
struct sm_datum {
    sm_type type;
    size_t length; /* of a string, in bytes, or of a list */
    union {
        bool boolean;
        int64_t integer;
        double real;
        const char *text;      /* need not be terminated */
        const sm_datum *items; /* of any of these types but SM_LIST */
    } as;
};

typedef struct {
    const char *key;
    sm_datum value; /* SM_NULL is no property */
} sm_property;

/* An id is an integer or a string; 7 and "7" name the same node. It becomes the property "id", unless the
 * node is given one. If any id of an id space is a string, they all become strings. An array may be NULL if
 * its count is 0. A row that fails with SM_USAGE is left out, and the loader stays usable. Missing and
 * repeated ids and keys are found by sm_bulk_run, which names the row by its number among those of its kind.
 */
sm_status sm_bulk_add_node(sm_bulk *bulk, const sm_datum *id, const char *const *labels, size_t label_count,
                           const sm_property *properties, size_t property_count);
/* A `type` of NULL is the source's, or else "EDGE". If the loader has no source of nodes, the relationships
 * create theirs. */
sm_status sm_bulk_add_relationship(sm_bulk *bulk, const sm_datum *start, const sm_datum *end,
                                   const char *type, const sm_property *properties, size_t property_count);

/* ---- Bulk loading: what the latest run found ----
 * A table is the nodes or the relationships of a source. After a failed run there are none. The strings last
 * until the next run. */

/* How many rows were bad. */
uint64_t sm_bulk_skipped(const sm_bulk *bulk);
size_t sm_bulk_table_count(const sm_bulk *bulk);
/* The good ones; 0 past the last table. */
uint64_t sm_bulk_table_rows(const sm_bulk *bulk, size_t table);

typedef enum {
    SM_FOUND_FILE = 0,        /* the first, which the other topics are about */
    SM_FOUND_KIND = 1,        /* "nodes" or "edges" */
    SM_FOUND_FORMAT = 2,      /* "table", "JSON Lines", "GraphML", "Matrix Market", "t/v/e" or "rows" */
    SM_FOUND_COMPRESSION = 3, /* "gzip", "zstd" or "lz4" */
    SM_FOUND_ENCODING = 4,    /* such as "UTF-8" */
    SM_FOUND_SEPARATOR = 5,   /* "comma", "tab", "semicolon", "pipe", "blanks", or the character */
    SM_FOUND_HEADER = 6,      /* "line 3", "given" or "none" */
} sm_bulk_topic;

/* NULL where the topic does not apply, and past the last table. */
const char *sm_bulk_table_fact(const sm_bulk *bulk, size_t table, sm_bulk_topic topic);
/* A column's name, shortened for display; NULL past the last. `*type` is "integer", "float", "boolean",
 * "string", one of those and "[]", "list" or "mixed" for a property; else "integer id", "string id", "id",
 * "start", "end", "labels", "type" or "ignored". */
const char *sm_bulk_table_column(const sm_bulk *bulk, size_t table, size_t index, const char **type);
/* Sentences on what was guessed or may surprise, at most 32; NULL past the last. */
const char *sm_bulk_remark(const sm_bulk *bulk, size_t index);

#ifdef __cplusplus
}
#endif

#endif
