#include "tools/cli/shell/editor.h"

#include <fcntl.h>
#include <histedit.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/cli/shell/completion.h"

#define HISTORY_ENTRIES 1000

struct editor {
    const shell *owner;
    EditLine *line;
    History *entries;
    FILE *screen;
    const char *prompt, *earlier;
    char history_folder[PATH_MAX], history_file[PATH_MAX + 16]; /* empty if the user has no home */
};

static editor *editor_of(EditLine *line) {
    void *self = NULL;
    el_get(line, EL_CLIENTDATA, &self);
    return self;
}

static const char *give_prompt(EditLine *line) {
    return editor_of(line)->prompt;
}

static void list_candidates(const editor *self, const completion *found) {
    struct winsize size;
    bool is_known = ioctl(fileno(self->screen), TIOCGWINSZ, &size) == 0 && size.ws_col;
    long_text list;
    long_text_init(&list);
    write_candidates(&list.text, found, is_known ? size.ws_col : 80);
    fprintf(self->screen, "\n%s", long_text_string(&list));
    long_text_free(&list);
}

static unsigned char complete_at(editor *self, const char *text) {
    completion found;
    complete(self->owner, text, &found);
    const char *replacement = long_text_string(&found.replacement);
    unsigned char outcome = CC_ERROR;
    if (*replacement) {
        el_deletestr(self->line, (int)found.replaced_characters);
        el_insertstr(self->line, replacement);
        outcome = CC_REFRESH;
    } else if (found.count > 1) {
        list_candidates(self, &found);
        outcome = CC_REDISPLAY;
    }
    completion_free(&found);
    return outcome;
}

/* A tab that indents, as in pasted text, completes nothing. */
static unsigned char on_tab(EditLine *line, int key) {
    (void)key;
    editor *self = editor_of(line);
    const LineInfo *typed = el_line(line);
    size_t length = (size_t)(typed->cursor - typed->buffer);
    int waiting = 0;
    ioctl(STDIN_FILENO, FIONREAD, &waiting);
    bool follows_blank = !length || typed->cursor[-1] == ' ';
    if (strspn(typed->buffer, " ") >= length || (follows_blank && waiting)) {
        el_insertstr(line, "  ");
        return CC_REFRESH;
    }
    long_text text;
    long_text_init(&text);
    write_text(&text.text, self->earlier);
    write_bytes(&text.text, typed->buffer, length);
    unsigned char outcome = complete_at(self, long_text_string(&text));
    long_text_free(&text);
    return outcome;
}

static void find_history(editor *self) {
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (state && *state == '/')
        snprintf(self->history_folder, sizeof self->history_folder, "%s/starmatch/", state);
    else if (home && *home)
        snprintf(self->history_folder, sizeof self->history_folder, "%s/.local/state/starmatch/", home);
    else
        return;
    snprintf(self->history_file, sizeof self->history_file, "%shistory", self->history_folder);
}

static History *load_history(const editor *self) {
    History *entries = history_init();
    HistEvent event;
    if (!entries) return NULL;
    history(entries, &event, H_SETSIZE, HISTORY_ENTRIES);
    history(entries, &event, H_SETUNIQUE, 1);
    if (*self->history_file) history(entries, &event, H_LOAD, self->history_file);
    return entries;
}

/* -1 if it cannot be made. */
static int open_history_folder(editor *self) {
    for (char *slash = self->history_folder; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(self->history_folder, 0700);
    }
    return open(self->history_folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* The file is read again first, so that shells which run side by side keep each other's entries. */
void editor_remember(editor *self, const char *entry) {
    HistEvent event;
    history(self->entries, &event, H_ENTER, entry);
    int folder = *self->history_folder ? open_history_folder(self) : -1;
    if (folder < 0) return;
    flock(folder, LOCK_EX);
    History *stored = load_history(self);
    if (stored) {
        history(stored, &event, H_ENTER, entry);
        history(stored, &event, H_SAVE, self->history_file);
        history_end(stored);
    }
    close(folder);
}

static void bind_keys(EditLine *line) {
    static const char *const keys[][2] = {
        {"^I", "complete"},
        {"^R", "em-inc-search-prev"},
        {"^W", "ed-delete-prev-word"},
        {"\\e[3~", "ed-delete-next-char"},
        {"\\e[1~", "ed-move-to-beg"},
        {"\\e[4~", "ed-move-to-end"},
        {"\\e[1;5C", "em-next-word"},
        {"\\e[1;5D", "ed-prev-word"},
    };
    el_set(line, EL_EDITOR, "emacs");
    el_wset(line, EL_ADDFN, L"complete", L"Complete a word", on_tab); /* el_set would leak its copies */
    for (size_t i = 0; i < COUNT_OF(keys); i++) el_set(line, EL_BIND, keys[i][0], keys[i][1], NULL);
    el_source(line, NULL);
}

editor *editor_create(const shell *owner) {
    editor *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    /* Cypher is UTF-8 whatever the user's locale, and libedit drops what its locale cannot read. */
    if (!setlocale(LC_CTYPE, "C.UTF-8")) setlocale(LC_CTYPE, "");
    self->owner = owner;
    self->screen = isatty(STDOUT_FILENO) ? stdout : stderr;
    find_history(self);
    self->entries = load_history(self);
    self->line = el_init("starmatch", stdin, self->screen, stderr);
    if (!self->entries || !self->line) {
        editor_free(self);
        return NULL;
    }
    el_set(self->line, EL_CLIENTDATA, self);
    el_set(self->line, EL_PROMPT, give_prompt);
    el_set(self->line, EL_HIST, history, self->entries);
    el_set(self->line, EL_SIGNAL, 1);
    bind_keys(self->line);
    return self;
}

void editor_free(editor *self) {
    if (self && self->line) el_end(self->line);
    if (self && self->entries) history_end(self->entries);
    free(self);
}

const char *editor_read(editor *self, const char *prompt, const char *earlier) {
    int count = 0;
    self->prompt = prompt;
    self->earlier = earlier;
    el_resize(self->line); /* the window may have changed while a statement ran */
    const char *line = el_gets(self->line, &count);
    if (count <= 0) fputc('\n', self->screen);
    fflush(self->screen);
    return count > 0 ? line : NULL;
}
