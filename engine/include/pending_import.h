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
