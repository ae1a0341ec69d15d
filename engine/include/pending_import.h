/* Declarations on their way into starmatch.h. */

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

/* ---- Bulk loading: more options ---- */

/* Adds to an existing database, in one step at the end, or makes one if there is none. Relationships may name
 * its nodes by their imported ids. It takes time in proportion to the whole graph, and changes what
 * sm_element_id gives. With sm_bulk_set_replace too, the run fails with SM_USAGE. */
void sm_bulk_set_append(sm_bulk *bulk, bool on);
/* Goes on past a row with a missing or repeated id, a wrong type or a wrong shape. */
void sm_bulk_set_skip_bad_rows(sm_bulk *bulk, bool on);
/* Skips such rows, and saves them in a file that can be corrected and loaded. It appears when the run succeeds.
 * NULL, the default, saves none. */
sm_status sm_bulk_set_rejects(sm_bulk *bulk, const char *path);
/* The encoding of files that have no byte-order mark, by a name that iconv knows. NULL, the default, finds
 * UTF-8, UTF-16 and Windows-1252 by looking. */
sm_status sm_bulk_set_encoding(sm_bulk *bulk, const char *name);
/* '.' or ','; the other may then set off thousands. 0, the default, finds it by looking. */
sm_status sm_bulk_set_decimal_mark(sm_bulk *bulk, char mark);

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

/* ---- Export ---- */

/* Writes what is committed as "nodes.csv" and "edges.csv", with neo4j-admin's headers, into a new or an empty
 * folder. A loader reads them back to the same graph. A failure leaves neither. */
sm_status sm_export(sm_db *db, const char *folder);
