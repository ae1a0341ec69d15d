/* From what parsing saw to the types of the id spaces and the fields, with a remark where that may surprise.
 */
#include "engine/import/staging.h"

#define QUOTED(oddity) sm_show((sm_span){(oddity).text, strnlen((oddity).text, sizeof(oddity).text)}).text

static void settle_space(sm_staging *staging, sm_id_space *space, bool stored_integers) {
    sm_id_tally *defining = &space->ids[staging->has_node_files ? SIDE_NODES : SIDE_EDGES],
                all = space->ids[SIDE_NODES];
    sm_id_tally_merge(&all, &space->ids[SIDE_EDGES]);
    const char *in = space->name.length ? " in the id space " : "";
    bool only_refer = !defining->respellings.count || (stored_integers && !staging->has_node_files);
    if (all.respellings.count && only_refer && !defining->has_text) {
        space->reads_respelled = true;
        sm_id_range_merge(&defining->integers, defining->respelled);
        sm_remark(staging, "ids such as \"%s\"%s%s in the edges are read as the integers that the nodes have",
                  QUOTED(all.respellings), in, sm_show(space->name).text);
    } else if (defining->respellings.count && !defining->has_text) {
        defining->has_text = true;
        sm_remark(staging,
                  "ids such as \"%s\"%s%s are strings; declare the column :int to make them integers",
                  QUOTED(defining->respellings), in, sm_show(space->name).text);
    } else if (defining->words.count && 2 * defining->words.count <= defining->count) {
        sm_remark(staging, "most ids%s%s are numbers, but all are strings because of \"%s\"", in,
                  sm_show(space->name).text, QUOTED(defining->words));
    }
}

void sm_spaces_settle(sm_staging *staging, bool stored_integers) {
    for (uint32_t space = 0; space < staging->space_count; space++)
        settle_space(staging, &staging->spaces[space], stored_integers);
}

/* How a table writes its numbers. */
typedef struct {
    char mark; /* the decimal one */
    bool is_given;
    bool needs_commas; /* a column is numbers only if commas are decimal */
} notation;

static notation notation_of(const sm_staging *staging, const sm_table *table) {
    bool has_commas = false, needs_commas = false;
    for (const sm_field *field = table->fields; field < table->fields + table->field_count; field++) {
        if (field->type != TYPE_UNDECLARED || !(field->fits & FITS_COMMA_FLOAT) ||
            field->fits & FITS_NO_COMMA)
            continue;
        has_commas = true;
        needs_commas |= !(field->fits & FITS_POINT_FLOAT);
    }
    char given = staging->request->decimal_mark,
         found = table->file.separator == ';' && has_commas ? ',' : '.';
    return (notation){given ? given : found, given != 0, needs_commas};
}

static void settle_field(sm_staging *staging, const sm_table *table, notation style, sm_field *field) {
    bool points = style.mark == '.', has_comma = !(field->fits & FITS_NO_COMMA);
    char other_mark = points ? ',' : '.', separator = table->file.separator;
    sm_cell_type other = sm_narrowest_type(field->fits & ~FITS_BOOLEAN, other_mark);
    field->type = sm_narrowest_type(field->fits, style.mark);
    bool could_be_either = !style.is_given && field->type != TYPE_STRING && other != TYPE_STRING;
    bool needs_thousands =
        !style.is_given && points && has_comma && (field->type == TYPE_INTEGER || field->type == TYPE_FLOAT);
    if (needs_thousands) field->type = TYPE_STRING;

    sm_row_place file = sm_source_name(table->source);
    sm_shown name = sm_show(table->header.columns[field->column].name);
    bool is_guessed = points ? separator == ';' && other == TYPE_INTEGER && !(field->fits & FITS_NO_POINT)
                             : has_comma && !style.needs_commas;
    if (field->type == TYPE_STRING && (other != TYPE_STRING || needs_thousands))
        sm_remark(staging, "%s: the column \"%s\" is text; --decimal %s would make it numbers", file.text,
                  name.text,
                  could_be_either              ? "point or --decimal comma"
                  : points && !needs_thousands ? "comma"
                                               : "point");
    else if (could_be_either && is_guessed)
        sm_remark(staging, "%s: in the column \"%s\" a %s is taken as decimal; --decimal %s says otherwise",
                  file.text, name.text, points ? "point" : "comma", points ? "comma" : "point");
    else if (field->type == TYPE_STRING && field->words.count &&
             2 * field->words.count + field->absent <= table->rows)
        sm_remark(staging, "%s: the column \"%s\" is mostly numbers, but is text because of \"%s\"",
                  file.text, name.text, QUOTED(field->words));
}

void sm_tables_settle(sm_staging *staging) {
    for (sm_table *table = staging->tables; table < staging->tables + staging->table_count; table++) {
        notation style = notation_of(staging, table);
        for (sm_field *field = table->fields; field < table->fields + table->field_count; field++) {
            if (field->is_id)
                field->type = sm_defining_ids(staging, &staging->spaces[table->spaces[0]])->has_text
                                  ? TYPE_STRING
                                  : TYPE_INTEGER;
            else if (field->type == TYPE_UNDECLARED)
                settle_field(staging, table, style, field);
        }
    }
}
