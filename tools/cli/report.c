#include "tools/cli/report.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "tools/cli/format/writer.h"
#include "tools/cli/progress.h"
#include "tools/cli/stop.h"

#define MESSAGE_BYTES 4096

static void drain_to_stderr(writer *text) {
    fwrite(text->start, 1, (size_t)(text->at - text->start), stderr);
    text->at = text->start;
}

static void print_paragraph(const char *prefix, const char *text) {
    char buffer[MESSAGE_BYTES];
    writer out = {buffer, buffer, buffer + sizeof buffer, drain_to_stderr};
    progress_make_way();
    write_text(&out, prefix);
    write_lines(&out, text, strlen(text));
    write_char(&out, '\n');
    drain_to_stderr(&out);
}

static void print_formatted(const char *prefix, const char *format, va_list values) {
    char message[MESSAGE_BYTES];
    vsnprintf(message, sizeof message, format, values);
    print_paragraph(prefix, message);
}

sm_status report(sm_status status, const char *hint, const char *format, ...) {
    va_list values;
    va_start(values, format);
    print_formatted("starmatch: ", format, values);
    va_end(values);
    if (hint && *hint) print_paragraph("hint: ", hint);
    return status;
}

void tell(const char *format, ...) {
    va_list values;
    va_start(values, format);
    print_formatted("", format, values);
    va_end(values);
}

sm_status report_db(const sm_db *db, sm_status status) {
    if (status == SM_OK) return SM_OK;
    if (stop_requested()) return report_stop();
    return report(status, sm_error_hint(db), "%s", sm_error_message(db));
}

sm_status report_system_error(sm_status status, int error, const char *verb, const char *path) {
    if (error == EINTR && stop_requested()) return report_stop();
    if (!path) return report(status, NULL, "could not %s standard output: %s", verb, strerror(error));
    return report(status, NULL, "could not %s \"%s\": %s", verb, path, strerror(error));
}

sm_status report_stop(void) {
    if (stop_signal()) return report(SM_INTERRUPTED, NULL, "interrupted");
    return report(SM_LIMIT, "Raise --timeout, or leave it out.", "stopped at the timeout of %g s",
                  stop_timeout());
}

sm_status report_no_memory(void) {
    return report(SM_LIMIT, NULL, "the system has no memory left");
}
