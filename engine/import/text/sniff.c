/* Each candidate separator is tried on a sample of rows, and the one under which most rows have the same
 * width wins. docs/import.md states the rules for titles and headers. */
#include "engine/import/text/sniff.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "storage/runtime/memory.h"

#define SAMPLE_ROWS 128
#define ENOUGH_ROWS 16
#define MOST_TITLE_ROWS 8
#define JUDGED_COLUMNS 64
#define SEPARATORS "\t;|, " /* in order of preference: the rarer in text, the sooner */

typedef struct {
    sm_span text;
    uint32_t line, next_line;
    size_t next_offset;
    uint32_t width, filled;
    uint64_t numbers, words; /* a bit for each column that holds one */
    sm_span first_cells[2];
    bool certain_header, padded;
} sample_row;

typedef struct {
    sm_dialect dialect;
    uint32_t count;
    uint32_t width, agreeing; /* the usual width, and the rows that have it */
    bool bad_quote;           /* ended the sample */
    uint32_t header;          /* the first certain one, or SM_NONE */
    sample_row rows[SAMPLE_ROWS];
} sample;

typedef struct {
    const sm_clues *clues;
    sm_arena *arena;
    sm_span text;
    uint32_t lines_before;
    sm_cell cells[SM_MOST_COLUMNS + 1];
    sample best, tried;
} sniffer;

static bool starts_with(sm_span span, const char *prefix) {
    return span.length >= strlen(prefix) && strncasecmp(span.text, prefix, strlen(prefix)) == 0;
}

static bool has_comment_mark(sm_span line) {
    return starts_with(line, "#") || starts_with(line, "%");
}

/* The next line that is neither empty nor a comment; empty at the end. */
static sm_span take_content_line(sm_span *text) {
    while (text->length) {
        sm_span line = sm_span_trim(sm_take_line(text));
        if (line.length && !has_comment_mark(line)) return line;
    }
    return *text;
}

bool sm_sniff_has_enough(sm_span text) {
    for (unsigned rows = 0; rows < ENOUGH_ROWS; rows++) take_content_line(&text);
    return text.length > 0;
}

static const char *other_format(sm_span text) {
    static const char *const openings[][2] = {{"<?xml", "XML other than GraphML"},
                                              {"<!DOCTYPE", "HTML or XML"},
                                              {"<html", "HTML"},
                                              {"[{", "JSON"},
                                              {"*Vertices", "Pajek"},
                                              {"graph [", "GML"},
                                              {"digraph ", "DOT"},
                                              {"graph {", "DOT"},
                                              {"p edge ", "DIMACS"}};
    sm_span first = take_content_line(&text);
    for (size_t i = 0; i < SM_COUNT_OF(openings); i++)
        if (starts_with(first, openings[i][0])) return openings[i][1];
    return sm_span_is(first, "{") || sm_span_is(first, "[") ? "JSON" : NULL;
}

/* Excel's first line "sep=;". Returns the separator, or 0. */
static char take_separator_line(sm_span *text) {
    sm_span rest = *text, line = sm_take_line(&rest);
    if (starts_with(line, "\"")) line = (sm_span){line.text + 1, line.length - 1};
    if (line.length < sizeof "sep=" || !starts_with(line, "sep=") || isalnum((uint8_t)line.text[4])) return 0;
    *text = rest;
    return line.text[4];
}

static bool is_number(sm_span span) {
    double real = 0;
    return sm_read_float(span, &real) && !isalpha((uint8_t)span.text[span.length - 1]);
}

static sample_row describe_row(const sniffer *state, const sm_csv *csv, bool may_be_header) {
    sample_row row = {.text = csv->row, .line = csv->row_line, .next_line = csv->line, .width = csv->count};
    row.next_offset = (size_t)(csv->at - state->text.text);
    row.padded = csv->count > 1;
    for (uint32_t i = 0; i < csv->count; i++) {
        sm_span cell = csv->cells[i].span;
        row.padded &=
            i == 0 || (!csv->cells[i].quoted && (cell.length ? *cell.text == ' ' : i + 1 == csv->count));
        cell = sm_span_trim(cell);
        if (i < SM_COUNT_OF(row.first_cells)) row.first_cells[i] = cell;
        row.filled += cell.length > 0;
        if (i < JUDGED_COLUMNS && cell.length)
            *(is_number(cell) ? &row.numbers : &row.words) |= (uint64_t)1 << i;
    }
    row.padded &= row.filled > 1;
    row.certain_header = may_be_header && sm_header_is_certain(state->clues->side, csv->cells, csv->count) &&
                         !(row.numbers & 1);
    return row;
}

static void take_sample(sniffer *state, sm_dialect dialect, sample *out) {
    sm_csv csv;
    sm_csv_begin(&csv, dialect, state->text, state->cells, SM_MOST_COLUMNS);
    csv.line = state->lines_before;
    out->dialect = dialect;
    out->count = out->width = out->agreeing = 0;
    out->header = SM_NONE;
    sm_row_status status = ROW_READ;
    while (out->count < SAMPLE_ROWS && (status = sm_csv_next(&csv)) == ROW_READ) {
        if (out->header != SM_NONE && sm_span_equal(csv.row, out->rows[out->header].text)) continue;
        out->rows[out->count] =
            describe_row(state, &csv, out->header == SM_NONE && out->count <= MOST_TITLE_ROWS);
        if (out->rows[out->count].certain_header) out->header = out->count;
        out->count++;
    }
    out->bad_quote = status != ROW_READ && status != ROW_NONE;
    for (uint32_t i = 0; i < out->count; i++) {
        uint32_t agreeing = 0;
        for (uint32_t j = i; j < out->count; j++) agreeing += out->rows[j].width == out->rows[i].width;
        if (agreeing < out->agreeing || (agreeing == out->agreeing && out->rows[i].width == 1)) continue;
        out->agreeing = agreeing;
        out->width = out->rows[i].width;
    }
}

/* `a, "b,c"` can be read only once the padding is known, so the rows are sampled again. */
static void sample_with_padding(sniffer *state, sm_dialect dialect, sample *out) {
    take_sample(state, dialect, out);
    bool padded = out->count > 0 && out->width > 1;
    for (uint32_t i = 0; i < out->count; i++) padded &= out->rows[i].padded || out->rows[i].filled < 2;
    uint32_t first = out->header == SM_NONE ? 0 : out->header;
    bool body_padded = first + 2 < out->count;
    for (uint32_t i = first + 1; i < out->count; i++) body_padded &= out->rows[i].padded;
    dialect.padded =
        padded || body_padded || (out->count && out->rows[first].padded && !out->rows[first].numbers);
    if (dialect.padded) take_sample(state, dialect, out);
}

/* Higher is likelier; 0 is not a candidate. */
static unsigned score(const sm_clues *clues, const sample *tried) {
    enum { PER_ROW = 4, CONCLUSIVE = 2 * PER_ROW * SAMPLE_ROWS };
    if (tried->count == 0) return 0;
    bool blanks = tried->dialect.separator == SEPARATOR_BLANKS;
    uint32_t header_width = tried->header == SM_NONE ? 0 : tried->rows[tried->header].width;
    unsigned points = PER_ROW * tried->agreeing;
    if (header_width > 1 && (!blanks || header_width == tried->width)) return CONCLUSIVE + points;
    if (header_width == 1 && clues->side == SIDE_NODES)
        return tried->dialect.separator == ',' ? CONCLUSIVE : 0;
    if (tried->width < 2) return 0;
    if (clues->columns && clues->columns->count == tried->width) return points + 2;
    if (clues->columns && clues->columns->count == 1) return 0;
    if (blanks && clues->side == SIDE_NODES && tried->agreeing < tried->count) return 0;
    /* Two numbers and then anything are an edge list, whatever else the rest is cut by. */
    return points + (blanks && tried->width > 2 && (tried->rows[tried->count - 1].numbers & 3) == 3);
}

static void choose_separator(sniffer *state, char separator, bool loose_comments) {
    char chosen = ',';
    if (separator) chosen = separator;
    unsigned best = 0;
    for (const char *candidate = SEPARATORS; !separator && *candidate; candidate++) {
        sample_with_padding(state, (sm_dialect){*candidate, .loose_comments = loose_comments}, &state->tried);
        unsigned points = score(state->clues, &state->tried);
        if (points <= best) continue;
        best = points;
        chosen = *candidate;
    }
    sample_with_padding(state, (sm_dialect){chosen, .loose_comments = loose_comments}, &state->best);
}

/* The columns in which the rows from `first` on have numbers and no words. */
static uint64_t number_columns(const sample *rows, uint32_t first) {
    uint64_t numbers = 0, words = 0;
    for (uint32_t i = first; i < rows->count; i++) {
        numbers |= rows->rows[i].numbers;
        words |= rows->rows[i].words;
    }
    return numbers & ~words;
}

static bool is_id_word(sm_span cell) {
    static const char *const words[] = {"source", "target", "src",  "dst",    "from",       "to",
                                        "start",  "end",    "head", "tail",   "node",       "vertex",
                                        "name",   "key",    "id",   "parent", "child",      "origin",
                                        "dest",   "user",   "code", "label",  "destination"};
    for (size_t i = 0; i < SM_COUNT_OF(words); i++) {
        size_t length = strlen(words[i]);
        if (starts_with(cell, words[i]) && (cell.length == length || !islower((uint8_t)cell.text[length])))
            return true;
    }
    const char *end = cell.text + cell.length;
    return cell.length > 3 && (strncasecmp(end - 3, "_id", 3) == 0 || strncmp(end - 2, "Id", 2) == 0);
}

static bool same_but_for_digits(sm_span a, sm_span b) {
    size_t i = 0;
    while (i < a.length && i < b.length && a.text[i] == b.text[i] && !isdigit((uint8_t)a.text[i])) i++;
    return i < a.length && i < b.length && isdigit((uint8_t)a.text[i]) && isdigit((uint8_t)b.text[i]);
}

/* Whether a later row has one of this row's ids, or one like it: node7 after node1. */
static bool ids_come_again(const sample *rows, uint32_t index, unsigned ids) {
    for (uint32_t later = index + 1; later < rows->count; later++)
        for (unsigned pair = 0; pair < ids * ids; pair++) {
            sm_span a = rows->rows[index].first_cells[pair / ids],
                    b = rows->rows[later].first_cells[pair % ids];
            if (a.length && sm_span_equal(a, b)) return true;
            if (same_but_for_digits(a, b)) return true;
        }
    return false;
}

typedef enum { VERDICT_DATA, VERDICT_HEADER, VERDICT_UNCLEAR } verdict;

static verdict judge_row(const sniffer *state, uint32_t index) {
    const sample *rows = &state->best;
    const sample_row *row = &rows->rows[index];
    unsigned ids = sm_ids_per_row(state->clues->side);
    if (row->certain_header) return VERDICT_HEADER;
    if (row->numbers & ((1U << ids) - 1) || ids_come_again(rows, index, ids)) return VERDICT_DATA;
    if (row->words & number_columns(rows, index + 1) && !row->numbers) return VERDICT_HEADER;
    if (is_id_word(row->first_cells[0]) && is_id_word(row->first_cells[ids - 1])) return VERDICT_HEADER;
    if (row->numbers) return row->words & number_columns(rows, index + 1) & 1 ? VERDICT_HEADER : VERDICT_DATA;
    if (state->clues->side == SIDE_NODES) return row->width > 1 ? VERDICT_HEADER : VERDICT_DATA;
    bool plain_list = rows->dialect.separator == SEPARATOR_BLANKS || index + 1 == rows->count;
    for (size_t i = 0; i < row->text.length; i++) plain_list |= isdigit((uint8_t)row->text.text[i]) != 0;
    return plain_list || state->clues->ids_are_checked ? VERDICT_DATA : VERDICT_UNCLEAR;
}

/* Title rows are shaped unlike the table. They end at a header, at an empty line or at rows of numbers. */
static uint32_t count_title_rows(const sniffer *state) {
    const sample *rows = &state->best;
    uint32_t width = rows->header == SM_NONE ? rows->width : rows->rows[rows->header].width, count = 0;
    for (; count + 1 < rows->count && count < MOST_TITLE_ROWS && count != rows->header; count++) {
        const sample_row *row = &rows->rows[count];
        bool set_apart = rows->header != SM_NONE && rows->rows[count + 1].line > row->next_line;
        bool table_shaped = row->width == width && (row->filled > 1 || width == 1);
        bool sparser =
            rows->header != SM_NONE && !row->numbers && row->filled < rows->rows[rows->header].filled;
        if ((table_shaped && !set_apart && !sparser) || (row->numbers & 1)) break;
    }
    if (count == 0 || count == rows->header) return count;
    bool gap = rows->rows[count].line > rows->rows[count - 1].next_line;
    return gap || number_columns(rows, count) & 1 || judge_row(state, count) == VERDICT_HEADER ? count : 0;
}

static sm_rc split_line(sm_arena *arena, sm_dialect dialect, sm_span line, sm_cell *scratch, sm_cell **cells,
                        uint32_t *count) {
    char *copy = sm_arena_zeroed(arena, line.length + 1 + sizeof(uint64_t), 1);
    if (!copy) return RC_LIMIT;
    *(char *)mempcpy(copy, line.text, line.length) = '\n';
    sm_csv csv;
    sm_csv_begin(&csv, dialect, (sm_span){copy, line.length + 1}, scratch, SM_MOST_COLUMNS);
    uint32_t found = sm_csv_next(&csv) == ROW_READ ? csv.count : 0;
    if (csv.overflows)
        return sm_fail(arena->job, RC_LIMIT, NULL, "the first row has more than %d columns", SM_MOST_COLUMNS);
    sm_characters characters = sm_characters_of(line);
    SM_CHECK(SM_NEW(arena, *cells, found));
    *count = found;
    for (uint32_t i = 0; i < found; i++) {
        (*cells)[i] = scratch[i];
        SM_CHECK(sm_cell_decode(&(*cells)[i], characters, arena));
    }
    return RC_OK;
}

sm_rc sm_split_columns(sm_arena *arena, const char *columns, sm_cell **cells, uint32_t *count) {
    sm_cell *scratch = sm_alloc(arena->job, (SM_MOST_COLUMNS + 1) * sizeof *scratch, "a header");
    if (!scratch) return RC_LIMIT;
    const char *separator = strchr(columns, ',') ? "," : strpbrk(columns, "\t;|");
    sm_dialect dialect = {.separator = *(separator ? separator : ","), .padded = true};
    sm_rc rc = split_line(arena, dialect, sm_span_of(columns), scratch, cells, count);
    sm_free(scratch);
    return rc;
}

/* A header written as the last comment before the rows: "# source,target,weight". */
static sm_rc find_commented_header(sniffer *state, const sample_row *first, sm_sniffed *out) {
    sm_span before = {state->text.text, (size_t)(first->text.text - state->text.text)}, line = {"", 0};
    while (before.length) line = sm_take_line(&before);
    if (!has_comment_mark(line)) return RC_OK;
    sm_cell *cells = NULL;
    uint32_t count = 0;
    SM_CHECK(split_line(state->arena, out->dialect, (sm_span){line.text + 1, line.length - 1}, state->cells,
                        &cells, &count));
    if (!cells || count != first->width) return RC_OK;
    bool names = out->dialect.separator != SEPARATOR_BLANKS && count > 1;
    for (uint32_t i = 0; i < count; i++) {
        sm_span name = sm_span_trim(cells[i].span);
        names &= !memchr(name.text, ' ', name.length) && !is_number(name);
    }
    if (!names && !sm_header_is_certain(state->clues->side, cells, count)) return RC_OK;
    if (sm_span_trim(cells[0].span).length == 0)
        cells[0].span = sm_span_of("id"); /* the column is called "#" */
    out->headings = cells;
    out->header_line = first->line;
    return RC_OK;
}

static bool same_headings(const sm_clues *clues, const sm_cell *cells, uint32_t count) {
    if (!cells || !clues->headings || count != clues->columns->count) return false;
    for (uint32_t i = 0; i < count; i++)
        if (!sm_span_equal(sm_span_trim(cells[i].span), sm_span_trim(clues->headings[i].span))) return false;
    return true;
}

static sm_rc decide_header(sniffer *state, uint32_t index, const sm_cell *cells, bool *out) {
    const sm_clues *clues = state->clues;
    const sample_row *row = &state->best.rows[index];
    *out = clues->header == HEADER_YES;
    if (clues->header != HEADER_DETECT) return RC_OK;
    verdict found = judge_row(state, index);
    *out = clues->columns ? same_headings(clues, cells, row->width) : found == VERDICT_HEADER;
    if (clues->columns && !*out && row->certain_header)
        return sm_fail(
            state->arena->job, RC_INPUT,
            "Import it as a source of its own, or pass over the line with --columns and --header yes.",
            "\"%s\" line %u: the header \"%s\" differs from the one given before", clues->name, row->line + 1,
            sm_show(row->text).text);
    if (!clues->columns && found == VERDICT_UNCLEAR)
        return sm_fail(state->arena->job, RC_INPUT, "Say which with --header yes or --header no.",
                       "\"%s\" line %u: \"%s\" could be a header or an edge", clues->name, row->line + 1,
                       sm_show(row->text).text);
    return RC_OK;
}

static sm_rc locate_body(sniffer *state, sm_sniffed *out) {
    const sample *rows = &state->best;
    *out = (sm_sniffed){.dialect = rows->dialect, .body_line = state->lines_before};
    out->unreadable = rows->count == 0 && rows->bad_quote;
    if (rows->count == 0) return RC_OK;
    uint32_t first = state->clues->has_no_title ? 0 : count_title_rows(state);
    const sample_row *row = &rows->rows[first];
    sm_cell *cells = NULL;
    bool is_header = false;
    SM_CHECK(split_line(state->arena, rows->dialect, row->text, state->cells, &cells, &out->width));
    SM_CHECK(decide_header(state, first, cells, &is_header));
    bool numbered = number_columns(rows, first + is_header) & 1;
    out->dialect.loose_comments = numbered;
    out->starts_with_number = first + is_header < rows->count && (rows->rows[first + is_header].numbers & 1);
    out->body_offset = is_header ? row->next_offset : (size_t)(row->text.text - state->text.text);
    out->body_line = is_header ? row->next_line : row->line;
    if (!is_header)
        return state->clues->columns || state->clues->header == HEADER_NO
                   ? RC_OK
                   : find_commented_header(state, row, out);
    out->headings = cells;
    out->header_line = row->line + 1;
    if (!numbered) return RC_OK;
    out->repeated =
        (sm_span){sm_arena_copy(state->arena, row->text.text, row->text.length), row->text.length};
    return out->repeated.text ? RC_OK : RC_LIMIT;
}

/* "#a,#b" is a row of hashtags unless a header or numbers show it to be a comment. */
static sm_rc look(sniffer *state, char separator, sm_sniffed *out) {
    choose_separator(state, separator, true);
    const sample *rows = &state->best;
    bool numbered = rows->count && (rows->rows[rows->count - 1].numbers & 1);
    if (rows->header == SM_NONE && !numbered) choose_separator(state, separator, false);
    return locate_body(state, out);
}

sm_rc sm_sniff(sm_arena *arena, const sm_clues *clues, sm_span text, sm_sniffed *out) {
    const char *format = other_format(text);
    if (format)
        return sm_fail(arena->job, RC_INPUT, "Convert it to CSV, an edge list, JSON Lines or GraphML.",
                       "\"%s\" is in a format that cannot be imported: %s", clues->name, format);
    sniffer *state = sm_alloc(arena->job, sizeof *state, "looking at a file");
    if (!state) return RC_LIMIT;
    state->clues = clues;
    state->arena = arena;
    state->text = text;
    char declared = take_separator_line(&state->text);
    state->lines_before = declared != 0;
    if (clues->delimiter) declared = clues->delimiter;
    sm_rc rc = look(state, declared, out);
    out->body_offset += text.length - state->text.length;
    sm_free(state);
    return rc;
}

/* Empty, or like "-" or a Markdown table's ":---". */
static bool is_dashes(sm_span cell) {
    for (size_t i = 0; i < cell.length; i++)
        if (cell.text[i] != '-' && cell.text[i] != ':' && cell.text[i] != '=')
            return sm_span_is(cell, "\u2013");
    return true;
}

static bool is_bracketed(sm_span cell) {
    const char *last = cell.text + cell.length - 1;
    return (*cell.text == '[' && *last == ']') || (*cell.text == '(' && *last == ')');
}

/* Such a row has no numbers and stands in for the ids. Unless it is all dashes, the next row's are numbers.
 */
static bool pass_units(sm_csv *csv, const sm_header *header, sm_side side) {
    if (sm_csv_next(csv) != ROW_READ) return false;
    bool all_dashes = true;
    for (uint32_t i = 0; i < csv->count; i++) {
        sm_span cell = sm_span_trim(csv->cells[i].span);
        bool is_id = i == header->ids[0] || (side == SIDE_EDGES && i == header->ids[1]);
        if (is_number(cell) || (is_id && !is_dashes(cell) && !is_bracketed(cell))) return false;
        all_dashes &= is_dashes(cell);
    }
    sm_csv next = *csv;
    uint32_t id = header->ids[0];
    if (sm_csv_next(&next) != ROW_READ || next.count <= id) return false;
    sm_span next_id = sm_span_trim(next.cells[id].span);
    return all_dashes ? !is_dashes(next_id) : is_number(next_id);
}

sm_rc sm_sniff_units(sm_job *job, const sm_header *header, sm_side side, sm_span text, sm_sniffed *layout,
                     bool *found) {
    sm_cell *cells = sm_alloc(job, (header->count + 1) * sizeof *cells, "looking at a file");
    if (!cells) return RC_LIMIT;
    sm_csv csv;
    sm_csv_begin(&csv, layout->dialect,
                 (sm_span){text.text + layout->body_offset, text.length - layout->body_offset}, cells,
                 header->count);
    *found = pass_units(&csv, header, side);
    if (*found) {
        layout->body_offset = (size_t)(csv.at - text.text);
        layout->body_line += csv.line;
    }
    sm_free(cells);
    return RC_OK;
}
