#include "engine/import/text/tve.h"

#include <inttypes.h>
#include <stdio.h>

#define LINE_FORMS "Lines are \"v ID LABEL...\" and \"e FROM TO [LABEL]\", after at most one \"t\" line."

static bool separates(char c) {
    return sm_is_blank(c) || c == ',';
}

sm_span sm_tve_take_word(sm_span *words) {
    const char *at = words->text, *end = at + words->length;
    while (at < end && separates(*at)) at++;
    const char *start = at;
    while (at < end && !separates(*at)) at++;
    *words = (sm_span){at, (size_t)(end - at)};
    return (sm_span){start, (size_t)(at - start)};
}

static size_t count_words(sm_span words) {
    size_t count = 0;
    while (sm_tve_take_word(&words).length) count++;
    return count;
}

static bool read_count(sm_span word, uint64_t *out) {
    int64_t number = 0;
    bool is_count = word.length && sm_read_canonical_integer(word, &number) && number >= 0;
    *out = is_count ? (uint64_t)number : 0;
    return is_count;
}

/* The letter of a record, which leaves the rest in `line`; ' ' for a comment or an empty line; else '?'. */
static int take_letter(sm_span *line) {
    *line = sm_span_trim(*line);
    if (!line->length || *line->text == '#' || *line->text == '%') return ' ';
    int letter = *line->text | ('a' - 'A');
    if (!strchr("tve", letter) || (line->length > 1 && !sm_is_blank(line->text[1]))) return '?';
    *line = (sm_span){line->text + 1, line->length - 1};
    const char *comment = letter == 't' ? NULL : memmem(line->text, line->length, " #", 2);
    if (comment) line->length = (size_t)(comment - line->text);
    return letter;
}

static int take_record(sm_span *text, sm_span *rest) {
    int letter = ' ';
    while (letter == ' ' && text->length) {
        *rest = sm_take_line(text);
        letter = take_letter(rest);
    }
    return letter;
}

static bool starts_with_count(sm_span words) {
    uint64_t number = 0;
    return read_count(sm_tve_take_word(&words), &number);
}

bool sm_is_tve(sm_span text) {
    sm_span first = {"", 0}, second = first;
    int opening = take_record(&text, &first), next = take_record(&text, &second);
    if (opening == 't') return next == 'v' && starts_with_count(second);
    return opening == 'v' && starts_with_count(first) &&
           (next == ' ' ? count_words(first) > 1 : (next == 'v' || next == 'e') && starts_with_count(second));
}

/* "t 0 N" numbers the graph, and promises nothing that all its writers agree on. */
static bool read_sizes(sm_span words, uint64_t sizes[2]) {
    bool has_sizes = count_words(words) == 2 && read_count(sm_tve_take_word(&words), &sizes[0]) &&
                     read_count(sm_tve_take_word(&words), &sizes[1]) && sizes[0];
    if (!has_sizes) sizes[0] = sizes[1] = 0;
    return has_sizes;
}

/* `words` follow a vertex's id. Takes the degree off their end if they are one label and a number. */
static bool take_degree(sm_span *words, uint64_t *degree) {
    sm_span rest = *words, label = sm_tve_take_word(&rest);
    if (!read_count(sm_span_trim(rest), degree)) return false;
    *words = label;
    return true;
}

static bool degrees_add_up(uint64_t sum, uint64_t edges) {
    return sum == 2 * edges || sum == edges;
}

void sm_tve_begin(sm_tve_reader *reader, sm_job *job, const char *name, sm_span sample, bool is_whole) {
    bool has_sizes = false, all_have_degrees = true, some_have_more = false;
    uint64_t sizes[2], degree = 0, sum = 0, edges = 0;
    sm_span rest = {"", 0};
    for (int letter; (letter = take_record(&sample, &rest)) != ' ';) {
        has_sizes |= letter == 't' && read_sizes(rest, sizes);
        edges += letter == 'e';
        if (letter != 'v') continue;
        sm_tve_take_word(&rest);
        some_have_more |= count_words(rest) > 2;
        all_have_degrees &= take_degree(&rest, &degree);
        sum += degree;
    }
    bool is_guessed = !has_sizes && all_have_degrees && (!is_whole || degrees_add_up(sum, edges));
    *reader = (sm_tve_reader){job, name, .has_degrees = is_guessed || (has_sizes && !some_have_more),
                              .degrees_are_guessed = is_guessed};
}

sm_rc sm_tve_fail(const sm_tve_reader *reader, const char *hint, const char *format, ...) {
    char cause[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return sm_fail(reader->job, RC_INPUT, hint, "\"%s\" line %" PRIu64 ": %s", reader->name, reader->line,
                   cause);
}

static sm_rc second_graph(const sm_tve_reader *reader) {
    return sm_tve_fail(reader, "Put each graph in a file of its own.", "a second graph starts here");
}

/* gSpan ends its files with "t # -1". */
static sm_rc read_header(sm_tve_reader *reader, sm_span words) {
    reader->is_closed = sm_span_is(sm_span_trim(words), "# -1");
    if (reader->is_closed) return RC_OK;
    if (reader->has_header || reader->vertices || reader->edges) return second_graph(reader);
    reader->has_header = true;
    read_sizes(words, reader->stated);
    return RC_OK;
}

static bool has_odd_character(sm_span words) {
    for (const char *at = words.text; at < words.text + words.length; at++)
        if (*at == '"' || *at == ';' || *at == '\\' || ((uint8_t)*at < ' ' && *at != '\t')) return true;
    return false;
}

static bool read_vertex(sm_tve_reader *reader, sm_span words, sm_tve_record *out) {
    uint64_t degree = 0;
    out->kind = TVE_VERTEX;
    out->ids[0] = sm_tve_take_word(&words);
    if (reader->has_degrees) take_degree(&words, &degree);
    out->labels = words;
    reader->vertices++;
    reader->degree_sum += degree;
    return out->ids[0].length;
}

static bool read_edge(sm_tve_reader *reader, sm_span words, sm_tve_record *out) {
    out->kind = TVE_EDGE;
    out->ids[0] = sm_tve_take_word(&words);
    out->ids[1] = sm_tve_take_word(&words);
    out->labels = sm_tve_take_word(&words);
    reader->edges++;
    return out->ids[1].length && !count_words(words);
}

sm_rc sm_tve_read(sm_tve_reader *reader, sm_span *text, sm_tve_record *out) {
    sm_span line = sm_take_line(text), words = line;
    int letter = take_letter(&words);
    *out = (sm_tve_record){.kind = TVE_NOTHING};
    reader->line++;
    if (letter == ' ') return RC_OK;
    if (reader->is_closed) return second_graph(reader);
    if (letter == 't') return read_header(reader, words);
    if (letter == '?' || !(letter == 'v' ? read_vertex : read_edge)(reader, words, out))
        return sm_tve_fail(reader, LINE_FORMS, "\"%s\" is neither a vertex nor an edge", sm_show(line).text);
    if (has_odd_character(words))
        return sm_tve_fail(reader, "Ids and labels are plain words; use CSV files for others.",
                           "\"%s\" has a quote, a semicolon, a backslash or a control character",
                           sm_show(line).text);
    if (letter == 'v' && reader->has_degrees && count_words(out->labels) > 1)
        return sm_tve_fail(reader, "If the vertices have several labels, put one with three or more first.",
                           "\"%s\" does not end in a label and a degree, as earlier vertices do",
                           sm_show(line).text);
    return RC_OK;
}

sm_rc sm_tve_finish(const sm_tve_reader *reader) {
    const uint64_t *stated = reader->stated;
    bool numbers_the_graph = stated[1] == reader->vertices && stated[0] != reader->vertices;
    bool is_as_stated =
        reader->vertices == stated[0] && (reader->edges == stated[1] || reader->edges == 2 * stated[1]);
    if (stated[0] && !numbers_the_graph && !is_as_stated)
        return sm_tve_fail(reader, "If the file is whole, correct its \"t\" line or remove it.",
                           "the file ends after %" PRIu64 " vertices and %" PRIu64
                           " edges, but its \"t\" line promises %" PRIu64 " and %" PRIu64,
                           reader->vertices, reader->edges, stated[0], stated[1]);
    if (reader->degrees_are_guessed && !degrees_add_up(reader->degree_sum, reader->edges))
        return sm_tve_fail(reader, "If they are labels, join each to the first with a comma: \"v 0 3,5\".",
                           "the vertices' last numbers were taken for degrees, but they add up to %" PRIu64
                           " and there are %" PRIu64 " edges",
                           reader->degree_sum, reader->edges);
    return RC_OK;
}
