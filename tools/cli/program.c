#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/help/help.h"
#include "tools/cli/report.h"
#include "tools/cli/spelling.h"
#include "tools/cli/stop.h"

#define GENERAL_HINT "See \"starmatch --help\"."
#define WIDEST_HELP 100

const command *const commands[] = {
    &shell_command, &query_command, &match_command,    &has_edge_command, &import_command,   &export_command,
    &info_command,  &check_command, &optimize_command, &backup_command,   &generate_command, NULL,
};

/* A topic of NULL is the program. */
static sm_status print_help(const char *path, const command *topic) {
    output *out = NULL;
    CHECK(output_open(path, &out));
    size_t columns = out->columns && out->columns < WIDEST_HELP ? out->columns : WIDEST_HELP;
    if (topic)
        write_command_help(&out->text, columns, topic);
    else
        write_program_help(&out->text, columns);
    return output_close(out, SM_OK);
}

static void write_version(writer *out) {
    write_all(out, "starmatch ", sm_version(), "\n", NULL);
}

static const struct {
    const char *option;
    void (*write)(writer *out);
} documents[] = {
    {"--version", write_version},
    {"--manual", write_manual},
    {"--bash-completion", write_bash_completion},
};

static sm_status print_document(void (*write_document)(writer *out)) {
    output *out = NULL;
    CHECK(output_open(NULL, &out));
    write_document(&out->text);
    return output_close(out, SM_OK);
}

/* NULL, reported, if there is none. */
static const command *find_command(const char *name) {
    for (size_t i = 0; commands[i]; i++)
        if (strcmp(name, commands[i]->name) == 0) return commands[i];
    spelling meant = spelling_of(name, strlen(name));
    for (size_t i = 0; commands[i]; i++) spelling_offer(&meant, commands[i]->name);
    for (size_t i = 0; i < COUNT_OF(documents); i++) spelling_offer(&meant, documents[i].option);
    spelling_offer_each(&meant, "help|--help");
    const char *hint = access(name, F_OK) == 0 ? "To explore a graph, put \"shell\" before its name."
                                               : spelling_hint(&meant, "", GENERAL_HINT);
    report(SM_USAGE, hint, "there is no command \"%s\"", name);
    return NULL;
}

static sm_status dispatch(int count, char **words) {
    if (count < 1) {
        print_help("/dev/stderr", NULL);
        return SM_USAGE;
    }
    for (size_t i = 0; i < COUNT_OF(documents); i++)
        if (strcmp(words[0], documents[i].option) == 0) return print_document(documents[i].write);
    bool wants_help = find_choice("--help|-h|help", words[0]) >= 0;
    if (wants_help && count == 1) return print_help(NULL, NULL);
    const command *chosen = find_command(words[wants_help]);
    if (!chosen) return SM_USAGE;
    if (wants_help) return print_help(NULL, chosen);

    arguments given = {.command = chosen->name};
    sm_status status = parse_arguments(chosen->options, count - 1, words + 1, &given);
    if (status == SM_OK)
        status = option_value(&given, "help") ? print_help(NULL, chosen) : run_session(chosen, &given);
    free(given.items);
    return status;
}

/* Otherwise a file of the database could take a closed stream's number, and get its text. What fills the gap
 * is open the wrong way round, so that using the stream still fails. */
static void occupy_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int run_program(int count, char **words) {
    occupy_closed_streams();
    stop_install();
    sm_status status = dispatch(count, words);
    return status == SM_INTERRUPTED && stop_signal() ? 128 + stop_signal() : (int)status;
}
