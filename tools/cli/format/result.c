#include "tools/cli/format/result.h"

#include "tools/cli/format/values.h"

typedef sm_status (*row_writer)(result_printer *printer, sm_stmt *stmt, size_t columns);

static bool is_csv(const result_printer *printer) {
    return printer->format == FORMAT_CSV || printer->format == FORMAT_EXCEL;
}

static csv_style style_of(const result_printer *printer) {
    return (csv_style){printer->out->terminal, printer->format == FORMAT_EXCEL};
}

static sm_status write_csv_row(result_printer *printer, sm_stmt *stmt, size_t columns) {
    writer *out = &printer->out->text;
    for (size_t i = 0; i < columns; i++) {
        int64_t integer;
        if (sm_cell_integer(stmt, i, &integer)) {
            char *end = format_integer(writer_room(out, INTEGER_ROOM + 1), integer);
            *end = ',';
            out->at = end + 1;
        } else {
            CHECK(write_csv(out, stmt, sm_cell(stmt, i), style_of(printer)));
            write_char(out, ',');
        }
    }
    out->at[-1] = '\n';
    return SM_OK;
}

static sm_status write_json_row(result_printer *printer, sm_stmt *stmt, size_t columns) {
    writer *out = &printer->out->text;
    for (size_t i = 0; i < columns; i++) {
        write_char(out, i ? ',' : '{');
        write_json_text(out, sm_column_heading(stmt, i));
        write_char(out, ':');
        CHECK(write_json(out, stmt, sm_cell(stmt, i)));
    }
    write_text(out, "}\n");
    return SM_OK;
}

static writer *tabbed_writer(result_printer *printer) {
    return printer->table ? &printer->table->cells : &printer->out->text;
}

/* A table differs from the cypher format only in showing a string without quotes. */
static sm_status write_tabbed_row(result_printer *printer, sm_stmt *stmt, size_t columns) {
    writer *out = tabbed_writer(printer);
    for (size_t i = 0; i < columns; i++) {
        const sm_value *value = sm_cell(stmt, i);
        if (printer->table && sm_type_of(value) == SM_STRING)
            write_string(out, value, 0);
        else
            CHECK(write_cypher(out, stmt, value));
        write_char(out, i + 1 < columns ? '\t' : '\n');
    }
    return SM_OK;
}

static void write_headings(result_printer *printer, sm_stmt *stmt, size_t columns) {
    writer *out = tabbed_writer(printer);
    for (size_t i = 0; i < columns; i++) {
        const char *heading = sm_column_heading(stmt, i);
        if (i) write_char(out, is_csv(printer) ? ',' : '\t');
        if (is_csv(printer))
            write_csv_text(out, heading, strlen(heading), style_of(printer));
        else
            write_escaped(out, heading, strlen(heading), 0);
    }
    write_char(out, '\n');
}

static bool begin_table(result_printer *printer, sm_stmt *stmt, size_t columns) {
    if (printer->results) write_char(&printer->out->text, '\n');
    printer->table = table_create(&printer->out->text, columns, printer->out->columns);
    for (size_t i = 0; printer->table && i < columns; i++) {
        sm_type type = sm_type_of(sm_cell(stmt, i));
        printer->table->columns[i].right_aligned = type == SM_INTEGER || type == SM_FLOAT;
    }
    return printer->table != NULL;
}

static void end_table(result_printer *printer, uint64_t rows, bool complete) {
    writer *out = &printer->out->text;
    table_finish(printer->table);
    printer->table = NULL;
    if (!complete) return;
    write_char(out, '(');
    write_unsigned(out, rows);
    write_text(out, rows == 1 ? " row)\n" : " rows)\n");
}

bool print_result(result_printer *printer, sm_stmt *stmt, sm_status *status) {
    size_t columns = sm_column_count(stmt);
    sm_status step = sm_step(stmt);
    while (!columns && step == SM_ROW) step = sm_step(stmt);
    *status = step == SM_DONE ? SM_OK : step;
    if (!columns || (step != SM_ROW && step != SM_DONE)) return true;

    if (printer->format == FORMAT_TABLE && !begin_table(printer, stmt, columns)) return false;
    if (printer->format == FORMAT_EXCEL && !printer->results)
        write_text(&printer->out->text, BYTE_ORDER_MARK);
    if (printer->format != FORMAT_JSONL && !printer->omits_headings) write_headings(printer, stmt, columns);
    row_writer write_row = is_csv(printer)                   ? write_csv_row
                           : printer->format == FORMAT_JSONL ? write_json_row
                                                             : write_tabbed_row;
    uint64_t rows = 0;
    for (; step == SM_ROW && !printer->out->error; rows++) {
        step = write_row(printer, stmt, columns);
        if (step == SM_OK) step = sm_step(stmt);
    }
    if (printer->table) end_table(printer, rows, step == SM_DONE);
    printer->results++;
    flush_result(printer);
    *status = step == SM_DONE || step == SM_ROW ? SM_OK : step;
    return true;
}

void flush_result(result_printer *printer) {
    if (printer->table) printer->table->cells.drain(&printer->table->cells);
    output_flush(printer->out);
}
