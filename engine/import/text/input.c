/* Three layers, each of which passes bytes straight through when it has nothing to do: the file, compression,
 * and the encoding. A window under each of the upper two holds what was read to recognise the format. */
#include "engine/import/text/input.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/import/text/characters.h"
#include "engine/import/text/expander.h"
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
    bool ended;
    uint64_t unread; /* of the file's part */
    sm_expander *expander;
    char encoding[64]; /* empty: nothing to convert */
    uint64_t lines;    /* converted */
    iconv_t converter;
    window stored, expanded, text;
};

typedef struct {
    const char *name, *bytes;
    size_t length, offset;
} signature;

static const signature unread_formats[] = {
    {"lz4's legacy frames", "\x02\x21\x4c\x18", 4, 0},
    {"xz", "\xfd\x37\x7a\x58\x5a", 5, 0},
    {"bzip2", "1AY&SY", 6, 4},
    {"zip or a spreadsheet", "PK\x03\x04", 4, 0},
    {"tar", "ustar\0", 6, 257},
    {"tar", "ustar  \0", 8, 257},
    {"Parquet", "PAR1\x15", 5, 0},
    {"gzip, compressed again", "\x1f\x8b", 2, 0},
    {"zstd, compressed again", "\x28\xb5\x2f\xfd", 4, 0},
    {"lz4, compressed again", "\x04\x22\x4d\x18", 4, 0},
    {"an Excel workbook", "\xd0\xcf\x11\xe0", 4, 0},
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
        ssize_t got = read(input->descriptor, into, SM_MIN(capacity, input->unread));
        if (got < 0 && errno != EINTR && errno != EAGAIN) return unreadable(input);
        input->ended = got == 0;
        if (got > 0) *out = (size_t)got;
    }
    input->unread -= *out;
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

static sm_rc read_expanded(sm_input *input, char *into, size_t capacity, size_t *out) {
    window *from = &input->stored;
    if (!input->expander) return pass_through(input, from, into, capacity, out);
    for (bool at_end = false;; at_end = from->left == 0 && input->ended) {
        if (from->left == 0) SM_CHECK(refill(input, from));
        sm_span rest = {from->at, from->left};
        SM_CHECK(sm_expand(input->expander, &rest, into, capacity, out));
        skip(from, from->left - rest.length);
        if (*out || at_end) return sm_job_check(input->job);
    }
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
        for (size_t i = 0; i < text->left; i++) input->lines += text->bytes[i] == '\n';
        if (text->left == 0 && from->left)
            return sm_fail(input->job, RC_INPUT, ENCODING_HINT,
                           "\"%s\" line %" PRIu64 ": the text is not %s, or is damaged or cut short",
                           input->name, input->lines + 1, input->encoding);
    }
    return pass_through(input, text, into, capacity, out);
}

sm_rc sm_input_read(sm_input *input, char *into, size_t capacity, size_t *out) {
    *out = 0;
    for (size_t got = 1; got && *out < capacity; *out += got)
        SM_CHECK(*input->encoding
                     ? read_converted(input, into + *out, capacity - *out, &got)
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

/* What an XML declaration says; empty if there is none. */
static sm_span declared_encoding(sm_span start) {
    const char *end = memchr(start.text, '>', start.length);
    if (!end || strncmp(start.text, "<?xml", strlen("<?xml")) != 0) return sm_span_of("");
    const char *name = memmem(start.text, (size_t)(end - start.text), "encoding", strlen("encoding"));
    if (!name) return sm_span_of("");
    name += strcspn(name, "\"'>");
    return name == end ? sm_span_of("") : (sm_span){name + 1, strcspn(name + 1, "\"'>")};
}

static sm_span find_encoding(window *start, const char *given) {
    const signature *mark = recognise(start, byte_order_marks, SM_COUNT_OF(byte_order_marks));
    const char *at = start->at;
    if (mark) {
        skip(start, mark->length);
        return sm_span_of(mark->name ? mark->name : "");
    }
    if (given) return sm_span_of(given);
    if (start->left >= 4 && !at[0] != !at[1] && !at[0] == !at[2] && !at[1] == !at[3])
        return sm_span_of(at[0] ? "UTF-16LE" : "UTF-16BE");
    sm_span declared = declared_encoding((sm_span){at, start->left});
    /* A declaration that could be read as it stands is not in UTF-16, whatever it says. */
    return sm_span_is(declared, "UTF-8") || sm_span_is(declared, "UTF-16") ? sm_span_of("") : declared;
}

/* Windows writes these code pages under their standards' names. iconv's Shift-JIS would make \ a yen sign. */
static const char *name_for_iconv(const char *encoding) {
    static const char *const aliases[][2] = {
        {"shift_jis", "CP932"}, {"shift-jis", "CP932"}, {"sjis", "CP932"},     {"gb2312", "GBK"},
        {"euc-kr", "CP949"},    {"latin-1", "LATIN1"},  {"utf-8-sig", "UTF-8"}};
    for (size_t i = 0; i < SM_COUNT_OF(aliases); i++)
        if (sm_span_is(sm_span_of(encoding), aliases[i][0])) return aliases[i][1];
    return encoding;
}

static sm_rc begin_converting(sm_input *input, const char *given) {
    sm_span found = find_encoding(&input->expanded, given);
    if (found.length == 0) return RC_OK;
    snprintf(input->encoding, sizeof input->encoding, "%.*s", (int)found.length, found.text);
    input->converter = iconv_open("UTF-8", name_for_iconv(input->encoding));
    if ((intptr_t)input->converter != -1) return RC_OK;
    *input->encoding = 0;
    return sm_fail(input->job, found.text == given ? RC_USAGE : RC_INPUT,
                   "\"iconv --list\" shows the encodings that it knows.",
                   "\"%s\" is said to be in \"%s\", which this system cannot convert", input->name,
                   sm_show(found).text);
}

sm_rc sm_input_open_with(sm_job *job, const char *path, sm_input_options options, sm_input **out) {
    sm_input *input = *out = sm_alloc_zeroed(job, sizeof *input, "reading a file");
    if (!input) return RC_LIMIT;
    input->job = job;
    input->name = sm_input_name(path);
    input->unread = options.length ? options.length : UINT64_MAX;
    input->stored.source = read_stored;
    input->expanded.source = read_expanded;
    input->descriptor =
        is_standard_input(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (input->descriptor < 0 ||
        (options.offset && lseek(input->descriptor, (off_t)options.offset, SEEK_SET) < 0))
        return unreadable(input);
    SM_CHECK(refill(input, &input->stored));
    SM_CHECK(sm_expander_open(job, input->name, (sm_span){input->stored.at, input->stored.left},
                              &input->expander));
    SM_CHECK(refill(input, &input->expanded));
    const signature *format = recognise(&input->expanded, unread_formats, SM_COUNT_OF(unread_formats));
    if (format)
        return sm_fail(job, RC_INPUT, "Unpack or convert it to CSV; \"-\" reads that from standard input.",
                       "\"%s\" is in a format that cannot be imported: %s", input->name, format->name);
    return begin_converting(input, options.encoding);
}

const char *sm_input_compression(const sm_input *input) {
    return input->expander ? sm_expander_format(input->expander) : NULL;
}

const char *sm_input_encoding(const sm_input *input) {
    return *input->encoding ? input->encoding : NULL;
}

void sm_input_close(sm_input *input) {
    if (!input) return;
    if (input->descriptor >= 0) close(input->descriptor);
    sm_expander_close(input->expander);
    if (*input->encoding) iconv_close(input->converter);
    sm_free(input);
}
