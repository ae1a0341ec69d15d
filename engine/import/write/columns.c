/* A pile holds packed cells of consecutive rows, with their types in the tags. FORM_MOVE, a column and a row
 * start a new stretch: after a gap, or where columns outnumber the piles and share one. */
#include "engine/import/write/columns.h"

#include <inttypes.h>
#include <stdio.h>

#include "storage/store/column.h"

#define MOVE_BYTES (1 + sizeof(uint32_t) + sizeof(uint64_t))

struct sm_dealt_column {
    uint32_t key, pile;
    uint64_t next_row;
};

static sm_rc open_piles(sm_columns *columns) {
    sm_staging *staging = columns->staging;
    size_t keys = staging->key_count, piles = SM_MIN(keys, staging->workspace.fan_out / 2);
    columns->columns = sm_alloc(staging->job, keys * sizeof *columns->columns, "the columns");
    columns->column_of_key = sm_alloc_zeroed(staging->job, (keys + piles) * sizeof(uint32_t), "the columns");
    if (!columns->columns || !columns->column_of_key) return RC_LIMIT;
    columns->last_in_pile = columns->column_of_key + keys;
    return sm_shelf_create(&staging->workspace, 1, piles, &columns->shelf);
}

static inline sm_rc deal_cell(sm_columns *columns, sm_lane *lane, const sm_field *field, uint64_t row,
                              const uint8_t *cell, size_t bytes) {
    uint32_t *known = &columns->column_of_key[field->key];
    if (SM_UNLIKELY(*known == 0)) {
        columns->columns[columns->column_count] =
            (sm_dealt_column){field->key, (uint32_t)(columns->column_count % columns->shelf->groups), 0};
        *known = ++columns->column_count;
    }
    uint32_t number = *known - 1;
    sm_dealt_column *column = &columns->columns[number];
    sm_pile *pile = &columns->shelf->piles[column->pile];
    if (column->next_row != row || columns->last_in_pile[column->pile] != number + 1) {
        uint8_t move[MOVE_BYTES] = {FORM_MOVE};
        memcpy(mempcpy(move + 1, &number, sizeof number), &row, sizeof row);
        SM_CHECK(sm_pile_put_fixed(lane, pile, move, sizeof move));
        columns->last_in_pile[column->pile] = number + 1;
    }
    column->next_row = row + 1;
    uint8_t tag = (uint8_t)(*cell | field->type << FORM_BITS);
    return sm_pile_put(lane, pile, &tag, 1, cell + 1, bytes - 1);
}

static sm_rc deal_rows(sm_columns *columns, sm_lane *lane, const sm_ordered_run *run) {
    if (!columns->shelf) SM_CHECK(open_piles(columns));
    const sm_table *tables = columns->staging->tables;
    for (size_t i = 0; i < run->count; i++) {
        const uint8_t *row = sm_record_row(columns->layout, run->records + run->offsets[i]);
        if (*row == 0) continue;
        const uint8_t *cell = sm_row_cells(row);
        const sm_table *table = &tables[sm_unpack_integer(cell)];
        cell += sm_packed_bytes(cell);
        for (const sm_field *field = table->fields, *end = field + table->field_count; field < end; field++) {
            size_t bytes = sm_packed_bytes(cell);
            if (*cell != FORM_ABSENT) SM_CHECK(deal_cell(columns, lane, field, run->first + i, cell, bytes));
            cell += bytes;
        }
    }
    return RC_OK;
}

sm_rc sm_columns_add(sm_columns *columns, sm_lane *lane, const sm_ordered_run *run) {
    uint64_t next = run->first + run->count;
    if (columns->layout.word_bytes) {
        for (size_t i = 0; i < run->count; i++)
            run->spare[i] = sm_record_word(columns->layout, run->records + run->offsets[i]);
        SM_CHECK(sm_turn_await(lane, &columns->words_turn, run->first));
        if (!columns->words)
            SM_CHECK(sm_column_writer_open(columns->staging->loader, columns->word_column, &columns->words));
        SM_CHECK(
            sm_column_writer_add_words(columns->words, run->first, VALUE_INTEGER, run->spare, run->count));
        sm_turn_pass(lane, &columns->words_turn, next);
    }
    if (columns->layout.has_row) {
        SM_CHECK(sm_turn_await(lane, &columns->rows_turn, run->first));
        SM_CHECK(deal_rows(columns, lane, run));
        sm_turn_pass(lane, &columns->rows_turn, next);
    }
    return RC_OK;
}

/* The text was checked against the type when it was parsed. */
static sm_value value_of_text(sm_span text, sm_cell_type type) {
    sm_value value = sm_string(text.text, (uint32_t)text.length);
    if (type == TYPE_INTEGER) {
        value = sm_integer(0);
        sm_read_integer(text, &value.integer);
    } else if (type == TYPE_FLOAT) {
        value = sm_float(0);
        sm_read_float(text, &value.real);
    } else if (type == TYPE_BOOLEAN) {
        value = sm_boolean(false);
        sm_read_boolean(text, &value.boolean);
    }
    return value;
}

/* Writes one column. Words of one kind in consecutive rows are gathered. */
typedef struct {
    sm_column_writer *writer;
    uint32_t wanted, column;
    uint64_t row;
    sm_buffer items;
    char digits[sizeof "-9223372036854775808"];
    sm_value_kind kind;
    uint64_t first_row;
    size_t count;
    uint64_t words[SM_COLUMN_ROWS];
} column_writing;

static sm_rc list_of_text(column_writing *state, sm_job *job, sm_span text, sm_cell_type type,
                          sm_value *out) {
    uint32_t count = 0;
    for (sm_span rest = text, item; text.length && sm_span_split(&rest, LIST_SEPARATOR, &item); count++) {
        SM_CHECK(sm_buffer_reserve(job, &state->items, (count + 1) * sizeof(sm_value)));
        ((sm_value *)state->items.bytes)[count] = value_of_text(item, type);
    }
    *out = sm_list((const sm_value *)state->items.bytes, count);
    return RC_OK;
}

static sm_rc value_of_cell(column_writing *state, sm_job *job, const uint8_t *cell, sm_value *out) {
    sm_cell_type type = *cell >> FORM_BITS;
    if ((*cell & FORM_MASK) == FORM_FLOAT) {
        *out = sm_float(0);
        memcpy(&out->real, cell + 1, sizeof out->real);
    } else if (!sm_packed_is_integer(cell)) {
        uint32_t length = 0;
        const char *text = sm_unpack_text(cell, &length);
        if (type & TYPE_LIST)
            return list_of_text(state, job, (sm_span){text, length}, type & ~TYPE_LIST, out);
        *out = value_of_text((sm_span){text, length}, type);
    } else if (type == TYPE_STRING) {
        int length = snprintf(state->digits, sizeof state->digits, "%" PRId64, sm_unpack_integer(cell));
        *out = sm_string(state->digits, (uint32_t)length);
    } else {
        int64_t integer = sm_unpack_integer(cell);
        *out = type == TYPE_FLOAT ? sm_float((double)integer) : sm_boolean(integer);
    }
    return RC_OK;
}

static sm_rc flush_words(column_writing *state) {
    size_t count = state->count;
    state->count = 0;
    return count
               ? sm_column_writer_add_words(state->writer, state->first_row, state->kind, state->words, count)
               : RC_OK;
}

static inline sm_rc add_word(column_writing *state, sm_value_kind kind, uint64_t word) {
    if (state->count == SM_COLUMN_ROWS || kind != state->kind ||
        state->row != state->first_row + state->count) {
        SM_CHECK(flush_words(state));
        state->kind = kind;
        state->first_row = state->row;
    }
    state->words[state->count++] = word;
    return RC_OK;
}

static sm_rc add_cell(column_writing *state, sm_job *job, const uint8_t *cell) {
    sm_value value;
    SM_CHECK(value_of_cell(state, job, cell, &value));
    if (value.kind == VALUE_BOOLEAN) return add_word(state, value.kind, value.boolean);
    if (value.kind == VALUE_INTEGER || value.kind == VALUE_FLOAT)
        return add_word(state, value.kind, (uint64_t)value.integer);
    SM_CHECK(flush_words(state));
    return sm_column_writer_add(state->writer, state->row, &value);
}

static sm_rc write_cells(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    column_writing *state = context;
    while (at < end) {
        if (*at == FORM_MOVE) {
            state->column = sm_load32(at + 1);
            state->row = sm_load64(at + 1 + sizeof(uint32_t));
            at += MOVE_BYTES;
            continue;
        }
        bool plain_integer = *at < FORM_ABSENT; /* TYPE_INTEGER is 0 */
        if (state->column == state->wanted)
            SM_CHECK(plain_integer ? add_word(state, VALUE_INTEGER, (uint64_t)sm_unpack_integer(at))
                                   : add_cell(state, lane->job, at));
        state->row++;
        at += sm_packed_bytes(at);
    }
    return RC_OK;
}

static sm_rc write_column(void *context, sm_lane *lane, size_t number) {
    sm_rc rc = RC_OK;
    sm_columns *columns = context;
    column_writing state = {.wanted = (uint32_t)number};
    sm_column_name name = columns->word_column;
    name.key = columns->columns[number].key;
    SM_TRY(sm_column_writer_open(columns->staging->loader, name, &state.writer));
    SM_TRY(sm_pile_scan(lane, &columns->shelf->piles[columns->columns[number].pile], READ_KEEPING,
                        write_cells, &state));
    SM_TRY(flush_words(&state));
done:
    sm_buffer_release(&state.items);
    sm_rc closed = sm_column_writer_close(state.writer);
    return rc != RC_OK ? rc : closed;
}

sm_rc sm_columns_finish(sm_columns *columns, sm_crew crew) {
    sm_column_writer *words = columns->words;
    columns->words = NULL;
    SM_CHECK(sm_column_writer_close(words));
    if (columns->shelf) SM_CHECK(sm_shelf_seal(crew.lanes, columns->shelf));
    return sm_crew_run(crew, columns->column_count, write_column, columns);
}

void sm_columns_release(sm_columns *columns) {
    sm_column_writer_close(columns->words);
    sm_shelf_release(&columns->shelf);
    sm_free(columns->columns);
    sm_free(columns->column_of_key);
}
