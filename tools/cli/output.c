#include "tools/cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/stop.h"

#define BUFFER_BYTES ((size_t)128 << 10)
#define MOST_HIDDEN_NAMES 100

static void drain_to_descriptor(writer *text) {
    output *self = (output *)text;
    const char *at = text->start;
    if (at < text->at && !self->regular) progress_make_way();
    while (at < text->at && !self->error) {
        ssize_t written = write(self->descriptor, at, (size_t)(text->at - at));
        if (written >= 0)
            at += written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = self->descriptor, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            self->error = errno;
        if (at < text->at && !self->error && stop_requested()) self->error = EINTR;
    }
    text->at = text->start;
}

void output_flush(output *self) {
    drain_to_descriptor(&self->text);
}

void output_probe(output *self) {
    struct pollfd probe = {.fd = self->descriptor};
    if (self->error || self->regular || self->terminal) return;
    if (poll(&probe, 1, 0) == 1 && probe.revents & POLLERR) self->error = EPIPE;
}

static void folder_of(const char *path, char folder[PATH_MAX]) {
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    snprintf(folder, PATH_MAX, "%s", dirname(copy));
}

/* Gives the open file a hidden name beside its target, or, if none is open, creates one of that name. */
static bool take_hidden_name(output *self) {
    char folder[PATH_MAX], path[PATH_MAX + 64], open_file[64];
    folder_of(self->target, folder);
    snprintf(open_file, sizeof open_file, "/proc/self/fd/%d", self->descriptor);
    for (int attempt = 0; attempt < MOST_HIDDEN_NAMES; attempt++) {
        snprintf(path, sizeof path, "%s/.starmatch-output-%d-%d", folder, (int)getpid(), attempt);
        bool taken =
            self->descriptor >= 0
                ? linkat(AT_FDCWD, open_file, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0
                : (self->descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) >= 0;
        if (taken) return (self->hidden = strdup(path)) != NULL;
        if (errno != EEXIST) break;
    }
    return false;
}

static bool open_replacement(output *self, const struct stat *old) {
    if (old && access(self->name, W_OK) != 0) return false;
    self->target = old ? realpath(self->name, NULL) : strdup(self->name);
    if (!self->target) return false;
    char folder[PATH_MAX];
    folder_of(self->target, folder);
    if (access("/proc/self/fd", F_OK) == 0)
        self->descriptor = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (self->descriptor < 0 && !take_hidden_name(self)) return false;
    if (old) fchmod(self->descriptor, old->st_mode & 0777); /* where the file system has modes */
    return true;
}

static bool is_same_file(int descriptor, const struct stat *file) {
    struct stat status;
    return fstat(descriptor, &status) == 0 && status.st_dev == file->st_dev && status.st_ino == file->st_ino;
}

static bool open_named(output *self) {
    struct stat old;
    if (stat(self->name, &old) != 0) return errno == ENOENT && *self->name && open_replacement(self, NULL);
    /* /dev/stdout may lead to a regular file, which the shell has opened and perhaps appends to. */
    if (is_same_file(STDOUT_FILENO, &old))
        self->descriptor = dup(STDOUT_FILENO);
    else if (is_same_file(STDERR_FILENO, &old))
        self->descriptor = dup(STDERR_FILENO);
    else if (S_ISREG(old.st_mode))
        return open_replacement(self, &old);
    else
        self->descriptor = open(self->name, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    return self->descriptor >= 0;
}

sm_status output_open(const char *path, output **out) {
    *out = NULL;
    output *self = malloc(sizeof *self + BUFFER_BYTES);
    if (!self) return report_no_memory();
    char *buffer = (char *)(self + 1);
    *self = (output){.text = {buffer, buffer, buffer + BUFFER_BYTES, drain_to_descriptor},
                     .descriptor = STDOUT_FILENO};
    if (path && strcmp(path, "-") != 0) {
        self->descriptor = -1;
        self->name = strdup(path);
        if (!self->name || !open_named(self)) {
            sm_status status = report_system_error(SM_STORAGE, errno, "write", path);
            output_close(self, status);
            return status;
        }
    }
    struct stat status;
    self->regular = fstat(self->descriptor, &status) == 0 && S_ISREG(status.st_mode);
    self->terminal = !self->regular && isatty(self->descriptor);
    struct winsize size;
    if (self->terminal && ioctl(self->descriptor, TIOCGWINSZ, &size) == 0) self->columns = size.ws_col;
    *out = self;
    return SM_OK;
}

static bool publish(output *self) {
    return fdatasync(self->descriptor) == 0 && (self->hidden || take_hidden_name(self)) &&
           rename(self->hidden, self->target) == 0;
}

sm_status output_close(output *self, sm_status status) {
    if (!self) return status;
    output_flush(self);
    if (status == SM_OK && self->target && !self->error && !publish(self)) self->error = errno;
    if (status == SM_OK && self->error && self->error != EPIPE)
        status = report_system_error(SM_STORAGE, self->error, "write", self->name);
    if (self->hidden && status != SM_OK) unlink(self->hidden);
    if (self->name && self->descriptor >= 0) close(self->descriptor);
    free(self->name);
    free(self->target);
    free(self->hidden);
    free(self);
    return status;
}
