/* Completion for bash. Where the script offers nothing, bash offers file names. */
#include "tools/cli/help/help.h"

static const char opening[] = "# shellcheck shell=bash\n"
                              "# Completion for starmatch, as \"starmatch --bash-completion\" prints it.\n"
                              "_starmatch() {\n"
                              "    local command=${COMP_WORDS[1]} word=$2 previous=$3 words=\n"
                              "    if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then\n"
                              "        word='' previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
                              "    elif [[ $previous == = ]]; then\n"
                              "        previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
                              "    fi\n"
                              "    if ((COMP_CWORD == 1)); then command=help; fi\n"
                              "    case \"$command $previous $word\" in\n";

static const char closing[] = "    esac\n"
                              "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n"
                              "}\n"
                              "complete -o default -F _starmatch starmatch\n";

/* The first word of `text`, if it is like "yes|no". */
static size_t choices_length(const char *text) {
    size_t length = text ? strspn(text, "abcdefghijklmnopqrstuvwxyz|") : 0;
    return length && memchr(text, '|', length) ? length : 0;
}

static void write_choices(writer *out, const char *text) {
    write_text(out, "words='");
    for (size_t i = 0; i < choices_length(text); i++) write_char(out, text[i] == '|' ? ' ' : text[i]);
    write_text(out, "' ;;\n");
}

static void write_names(writer *out, const option *options) {
    for (; options->name; options++) write_all(out, " --", options->name, NULL);
}

static void write_cases(writer *out, const command *self) {
    for (const option *each = self->options; each->name; each++) {
        if (!choices_length(each->value)) continue;
        write_all(out, "    '", self->name, " --", each->name, " '*) ", NULL);
        write_choices(out, each->value);
    }
    write_all(out, "    '", self->name, " '*' -'*) words='", NULL);
    write_names(out, self->options);
    write_names(out, common_options);
    write_text(out, "' ;;\n");
    if (!choices_length(self->operands)) return;
    write_all(out, "    '", self->name, " ", self->name, " '*) ", NULL);
    write_choices(out, self->operands);
}

void write_bash_completion(writer *out) {
    write_all(out, opening, "    'help '*' -'*) words='--help --version --manual --bash-completion' ;;\n",
              NULL);
    write_text(out, "    'help '*) words='help");
    for (const command *const *each = commands; *each; each++) write_all(out, " ", (*each)->name, NULL);
    write_text(out, "' ;;\n");
    for (const command *const *each = commands; *each; each++) write_cases(out, *each);
    write_text(out, closing);
}
