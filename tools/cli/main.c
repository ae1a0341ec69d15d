#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/report.h"
#include "tools/cli/stop.h"

#define GENERAL_HINT "See \"starmatch --help\"."

static const command *const commands[] = {&import_command,
                                          &query_command,
                                          &match_command,
                                          &info_command,
                                          &check_command,
                                          &optimize_command,
                                          &backup_command,
                                          &export_command,
                                          &has_edge_command,
                                          &generate_command,
                                          NULL};
static const char *const planned_commands[] = {"shell"};

static sm_status print_help(const command *topic) {
    output *out = NULL;
    sm_status status = output_open(NULL, &out);
    if (status == SM_OK && topic) write_command_help(&out->text, topic);
    if (status == SM_OK && !topic) write_program_help(&out->text, commands);
    return output_close(out, status);
}

static sm_status print_version(void) {
    output *out = NULL;
    sm_status status = output_open(NULL, &out);
    if (status != SM_OK) return status;
    write_text(&out->text, "starmatch ");
    write_text(&out->text, sm_version());
    write_char(&out->text, '\n');
    return output_close(out, SM_OK);
}

/* NULL, reported, if there is none. */
static const command *find_command(const char *name) {
    for (size_t i = 0; commands[i]; i++)
        if (strcmp(name, commands[i]->name) == 0) return commands[i];
    bool planned = false;
    for (size_t i = 0; i < COUNT_OF(planned_commands); i++) planned |= strcmp(name, planned_commands[i]) == 0;
    if (planned)
        report(SM_USAGE, GENERAL_HINT, "the command \"%s\" is not built yet", name);
    else
        report(SM_USAGE, GENERAL_HINT, "there is no command \"%s\"", name);
    return NULL;
}

static sm_status dispatch(int count, char **words) {
    if (count < 1)
        return report(SM_USAGE, GENERAL_HINT, "a command is needed: import, query, match, info or generate");
    if (strcmp(words[0], "--version") == 0) return print_version();
    bool wants_help = !strcmp(words[0], "--help") || !strcmp(words[0], "-h") || !strcmp(words[0], "help");
    if (wants_help && count == 1) return print_help(NULL);
    const command *chosen = find_command(words[wants_help]);
    if (!chosen) return SM_USAGE;
    if (wants_help) return print_help(chosen);

    arguments given = {.command = chosen->name};
    sm_status status = parse_arguments(chosen->options, count - 1, words + 1, &given);
    if (status == SM_OK)
        status = option_value(&given, "help") ? print_help(chosen) : run_session(chosen, &given);
    free(given.items);
    return status;
}

/* Otherwise a file of the database could take a closed stream's number, and get its text. What fills the gap
 * is open the wrong way round, so that using the stream still fails. */
static void occupy_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int main(int argc, char **argv) {
    occupy_closed_streams();
    stop_install();
    sm_status status = dispatch(argc - 1, argv + 1);
    return status == SM_INTERRUPTED && stop_signal() ? 128 + stop_signal() : (int)status;
}
