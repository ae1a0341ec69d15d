#include "engine/import/text/outfile.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/runtime/memory.h"

#define WRITE_BYTES (256 * SM_KIB)

struct sm_outfile {
    const char *path;
    int descriptor;
    sm_scribe text;
    char target[PATH_MAX], hidden[PATH_MAX + 64]; /* `hidden` is empty unless that file exists */
};

static sm_rc failed(const sm_outfile *file) {
    return sm_fail(file->text.job, RC_STORAGE,
                   errno == ENOSPC ? "Free some space, or choose another disk." : NULL,
                   "could not write \"%s\": %m", file->path);
}

static int create_hidden(sm_outfile *file) {
    if (!realpath(file->path, file->target) &&
        snprintf(file->target, PATH_MAX, "%s", file->path) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return -1;
    }
    const char *slash = strrchr(file->target, '/');
    int descriptor = -1, folder_length = slash ? (int)(slash + 1 - file->target) : 0;
    for (unsigned attempt = 0; attempt == 0 || (descriptor < 0 && errno == EEXIST); attempt++) {
        snprintf(file->hidden, sizeof file->hidden, "%.*s.starmatch-%d-%u", folder_length, file->target,
                 getpid(), attempt);
        descriptor = open(file->hidden, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    if (descriptor < 0) *file->hidden = 0;
    return descriptor;
}

sm_rc sm_outfile_open(sm_job *job, const char *path, sm_outfile **out) {
    sm_outfile *file = *out = sm_alloc_zeroed(job, sizeof *file, "writing a file");
    if (!file) return RC_LIMIT;
    file->path = path;
    file->text.job = job;
    struct stat status;
    bool is_direct = strncmp(path, "/dev/std", strlen("/dev/std")) == 0 ||
                     (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
    file->descriptor = is_direct ? open(path, O_WRONLY | O_APPEND | O_CLOEXEC) : create_hidden(file);
    return file->descriptor < 0 ? failed(file) : RC_OK;
}

void sm_outfile_release(sm_outfile *file) {
    if (!file) return;
    if (file->descriptor >= 0) close(file->descriptor);
    if (*file->hidden) unlink(file->hidden);
    sm_scribe_release(&file->text);
    sm_free(file);
}

sm_scribe *sm_outfile_text(sm_outfile *file) {
    return &file->text;
}

static sm_rc write_all(sm_outfile *file) {
    SM_CHECK(file->text.rc);
    for (size_t done = 0; done < file->text.length;) {
        SM_CHECK(sm_job_check(file->text.job));
        ssize_t written = write(file->descriptor, file->text.text + done, file->text.length - done);
        if (written < 0 && errno != EINTR) return failed(file);
        if (written > 0) done += (size_t)written;
    }
    file->text.length = 0;
    return RC_OK;
}

sm_rc sm_outfile_drain(sm_outfile *file) {
    return file->text.length < WRITE_BYTES ? file->text.rc : write_all(file);
}

sm_rc sm_outfile_finish(sm_outfile *file) {
    SM_CHECK(write_all(file));
    sm_scribe_release(&file->text);
    return *file->hidden && fsync(file->descriptor) != 0 ? failed(file) : RC_OK;
}

sm_rc sm_outfile_publish(sm_outfile *file) {
    if (*file->hidden && rename(file->hidden, file->target) != 0) return failed(file);
    *file->hidden = 0;
    return RC_OK;
}
