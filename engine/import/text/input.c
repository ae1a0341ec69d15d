/* Three layers, each of which passes bytes straight through when it has nothing to do: the file, gzip, and
 * the encoding. A window under each of the upper two holds what was read to recognise the format. */
#include "engine/import/text/input.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "storage/runtime/memory.h"

#define WINDOW_BYTES (32 * SM_KIB)
#define POLL_MILLISECONDS 100

typedef sm_rc (*byte_source)(sm_input *input, char *into, size_t capacity, size_t *out);

typedef struct {
    byte_source source; /* gives 0 bytes only at the end */
    char *at;
    size_t left;
    char bytes[WINDOW_BYTES];
} window;

struct sm_input {
    sm_job *job;
    const char *name;
    int descriptor;
    bool ended, gzipped, inside_member;
    z_stream gzip;
    const char *encoding; /* NULL: nothing to convert */
    iconv_t converter;
    window stored, expanded, text;
};

typedef struct {
    const char *name, *bytes;
    size_t length, offset;
} signature;

static const signature unread_formats[] = {
    {"zstd", "\x28\xb5\x2f\xfd", 4, 0},
    {"lz4", "\x04\x22\x4d\x18", 4, 0},
    {"xz", "\xfd\x37\x7a\x58\x5a", 5, 0},
    {"bzip2", "1AY&SY", 6, 4},
    {"zip or a spreadsheet", "PK\x03\x04", 4, 0},
    {"tar", "ustar\0", 6, 257},
    {"tar", "ustar  \0", 8, 257},
    {"Parquet", "PAR1\x15", 5, 0},
    {"gzip twice over", "\x1f\x8b", 2, 0},
};

static const signature byte_order_marks[] = {
    {"UTF-32LE", "\xff\xfe\0\0", 4, 0}, {"UTF-32BE", "\0\0\xfe\xff", 4, 0}, {"UTF-16LE", "\xff\xfe", 2, 0},
    {"UTF-16BE", "\xfe\xff", 2, 0},     {NULL, "\xef\xbb\xbf", 3, 0},
};

static bool is_standard_input(const char *path) {
    return strcmp(path, "-") == 0;
}

const char *sm_input_name(const char *path) {
    return is_standard_input(path) ? "standard input" : path;
}

uint64_t sm_input_size(const char *path) {
    struct stat status;
    int failed = is_standard_input(path) ? fstat(STDIN_FILENO, &status) : stat(path, &status);
    return !failed && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
}

static sm_rc unreadable(const sm_input *input) {
    return sm_fail(input->job, RC_INPUT, NULL, "could not read \"%s\": %m", input->name);
}

/* Polls, so that a silent pipe does not hide an interruption. */
static sm_rc read_stored(sm_input *input, char *into, size_t capacity, size_t *out) {
    *out = 0;
    while (!input->ended && *out == 0) {
        SM_CHECK(sm_job_check(input->job));
        struct pollfd waited = {.fd = input->descriptor, .events = POLLIN};
        if (poll(&waited, 1, POLL_MILLISECONDS) == 0) continue;
        ssize_t got = read(input->descriptor, into, capacity);
        if (got < 0 && errno != EINTR && errno != EAGAIN) return unreadable(input);
        input->ended = got == 0;
        if (got > 0) *out = (size_t)got;
    }
    sm_job_advance(input->job, *out);
    return RC_OK;
}

/* Leaves the window less than full only at the end. */
static sm_rc refill(sm_input *input, window *from) {
    if (from->left) memmove(from->bytes, from->at, from->left);
    from->at = from->bytes;
    for (size_t got = 1; got && from->left < WINDOW_BYTES; from->left += got)
        SM_CHECK(from->source(input, from->bytes + from->left, WINDOW_BYTES - from->left, &got));
    return RC_OK;
}

static void skip(window *from, size_t bytes) {
    from->at += bytes;
    from->left -= bytes;
}

static sm_rc pass_through(sm_input *input, window *from, char *into, size_t capacity, size_t *out) {
    if (from->left == 0) return from->source(input, into, capacity, out);
    *out = SM_MIN(capacity, from->left);
    memcpy(into, from->at, *out);
    skip(from, *out);
    return RC_OK;
}

static sm_rc damaged_gzip(const sm_input *input, const char *why) {
    return sm_fail(input->job, RC_INPUT, "Copy or compress the file again.",
                   "the gzip data in \"%s\" is damaged: %s", input->name, why);
}

static sm_rc read_expanded(sm_input *input, char *into, size_t capacity, size_t *out) {
    window *from = &input->stored;
    if (!input->gzipped) return pass_through(input, from, into, capacity, out);
    z_stream *gzip = &input->gzip;
    for (*out = 0; *out == 0;) {
        if (from->left == 0) SM_CHECK(refill(input, from));
        if (!input->inside_member && from->left == 0) return RC_OK;
        if (!input->inside_member && *from->at == 0) { /* padding after a member */
            skip(from, 1);
            continue;
        }
        gzip->next_in = (Bytef *)from->at;
        gzip->avail_in = (uInt)from->left;
        gzip->next_out = (Bytef *)into;
        gzip->avail_out = (uInt)SM_MIN(capacity, SM_MIB);
        int status = inflate(gzip, Z_NO_FLUSH);
        if (status == Z_BUF_ERROR) return damaged_gzip(input, "the file is cut short");
        if (status != Z_OK && status != Z_STREAM_END)
            return damaged_gzip(input, gzip->msg ? gzip->msg : zError(status));
        skip(from, from->left - gzip->avail_in);
        *out = (size_t)((char *)gzip->next_out - into);
        input->inside_member = status == Z_OK;
        if (status == Z_STREAM_END) inflateReset(gzip);
    }
    return RC_OK;
}

/* Converts into a window of its own, as the caller's room may end inside a character. */
static sm_rc read_converted(sm_input *input, char *into, size_t capacity, size_t *out) {
    window *from = &input->expanded, *text = &input->text;
    if (text->left == 0) {
        SM_CHECK(refill(input, from));
        *out = 0;
        if (from->left == 0) return RC_OK;
        char *end = text->at = text->bytes;
        size_t room = WINDOW_BYTES;
        iconv(input->converter, &from->at, &from->left, &end, &room);
        text->left = WINDOW_BYTES - room;
        if (text->left == 0)
            return sm_fail(input->job, RC_INPUT, "Save the file as UTF-8.",
                           "\"%s\" starts as %s, but is damaged or cut short", input->name, input->encoding);
    }
    return pass_through(input, text, into, capacity, out);
}

sm_rc sm_input_read(sm_input *input, char *into, size_t capacity, size_t *out) {
    *out = 0;
    for (size_t got = 1; got && *out < capacity; *out += got)
        SM_CHECK(input->encoding ? read_converted(input, into + *out, capacity - *out, &got)
                                 : pass_through(input, &input->expanded, into + *out, capacity - *out, &got));
    return RC_OK;
}

static const signature *recognise(const window *start, const signature *known, size_t count) {
    for (const signature *one = known; one < known + count; one++)
        if (start->left >= one->offset + one->length &&
            memcmp(start->at + one->offset, one->bytes, one->length) == 0)
            return one;
    return NULL;
}

static sm_rc find_encoding(sm_input *input) {
    window *start = &input->expanded;
    const signature *mark = recognise(start, byte_order_marks, SM_COUNT_OF(byte_order_marks));
    const char *at = start->at, *encoding = mark ? mark->name : NULL;
    if (mark)
        skip(start, mark->length);
    else if (start->left >= 4 && !at[0] != !at[1] && !at[0] == !at[2] && !at[1] == !at[3])
        encoding = at[0] ? "UTF-16LE" : "UTF-16BE";
    if (!encoding) return RC_OK;
    input->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)input->converter == -1)
        return sm_fail(input->job, RC_INPUT, "Save the file as UTF-8.",
                       "\"%s\" is in %s, which this system cannot convert", input->name, encoding);
    input->encoding = encoding;
    return RC_OK;
}

sm_rc sm_input_open(sm_job *job, const char *path, sm_input **out) {
    sm_input *input = *out = sm_alloc_zeroed(job, sizeof *input, "reading a file");
    if (!input) return RC_LIMIT;
    input->job = job;
    input->name = sm_input_name(path);
    input->stored.source = read_stored;
    input->expanded.source = read_expanded;
    input->descriptor =
        is_standard_input(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (input->descriptor < 0) return unreadable(input);
    SM_CHECK(refill(input, &input->stored));
    if (input->stored.left >= 2 && memcmp(input->stored.at, "\x1f\x8b", 2) == 0) {
        enum { GZIP_WRAPPER = 16 };
        if (inflateInit2(&input->gzip, MAX_WBITS + GZIP_WRAPPER) != Z_OK)
            return sm_fail(job, RC_LIMIT, NULL, "no memory to expand \"%s\"", input->name);
        input->gzipped = true;
    }
    SM_CHECK(refill(input, &input->expanded));
    const signature *format = recognise(&input->expanded, unread_formats, SM_COUNT_OF(unread_formats));
    if (format)
        return sm_fail(job, RC_INPUT, "Unpack or convert it to CSV; \"-\" reads that from standard input.",
                       "\"%s\" is in a format that cannot be imported: %s", input->name, format->name);
    return find_encoding(input);
}

void sm_input_close(sm_input *input) {
    if (!input) return;
    if (input->descriptor >= 0) close(input->descriptor);
    if (input->gzipped) inflateEnd(&input->gzip);
    if (input->encoding) iconv_close(input->converter);
    sm_free(input);
}
