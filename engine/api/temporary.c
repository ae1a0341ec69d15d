#include "engine/api/temporary.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PREFIX ".starmatch-temporary-"
#define TEMPLATE PREFIX "XXXXXX"
#define DATABASE "/graph"
#define MOST_ATTEMPTS 16

struct sm_temporary {
    int lock;
    char folder[PATH_MAX];
    char database[PATH_MAX + sizeof DATABASE];
};

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    remove(path); /* what stays is tried again by the next sweep */
    return 0;
}

static void remove_tree(const char *path) {
    nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static int open_folder(const char *path) {
    return open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static void remove_if_abandoned(const char *path) {
    int folder = open_folder(path);
    if (folder < 0) return;
    struct stat status;
    if (fstat(folder, &status) == 0 && status.st_uid == geteuid() && flock(folder, LOCK_EX | LOCK_NB) == 0)
        remove_tree(path);
    close(folder);
}

static void sweep(const char *parent) {
    DIR *listing = opendir(parent);
    if (!listing) return;
    for (struct dirent *entry; (entry = readdir(listing));) {
        const char *name = entry->d_name;
        if (strncmp(name, PREFIX, strlen(PREFIX)) != 0 || strlen(name) != strlen(TEMPLATE)) continue;
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s", parent, name) < PATH_MAX) remove_if_abandoned(path);
    }
    closedir(listing);
}

/* Returns an errno value: ENOENT also if another process's sweep took the folder before it was locked. */
static int make_locked_folder(sm_temporary *temporary, const char *parent) {
    if (snprintf(temporary->folder, PATH_MAX, "%s/" TEMPLATE, parent) >= PATH_MAX) return ENAMETOOLONG;
    if (!mkdtemp(temporary->folder)) return errno;
    temporary->lock = open_folder(temporary->folder);
    if (temporary->lock < 0) {
        int cause = errno;
        rmdir(temporary->folder);
        return cause;
    }
    /* Where the file system has no locks, no sweep gets one either. */
    bool taken = flock(temporary->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (!taken && access(temporary->folder, F_OK) == 0) return 0;
    close(temporary->lock);
    return ENOENT;
}

sm_rc sm_temporary_create(sm_job *job, sm_temporary **out) {
    const char *wanted = job->runtime->settings.temp_dir;
    sm_temporary *temporary = malloc(sizeof *temporary);
    if (!temporary) return sm_fail(job, RC_LIMIT, NULL, "the system has no memory left");
    char parent[PATH_MAX]; /* absolute, since the application may change its directory */
    int cause = ENOENT;
    if (realpath(wanted, parent)) {
        sweep(parent);
        for (int i = 0; i < MOST_ATTEMPTS && cause == ENOENT; i++)
            cause = make_locked_folder(temporary, parent);
    }
    if (cause) {
        free(temporary);
        return sm_fail(job, RC_STORAGE, "Choose another temporary folder with --temp-dir.",
                       "could not make a temporary database in \"%s\": %s", wanted, strerror(cause));
    }
    snprintf(temporary->database, sizeof temporary->database, "%s" DATABASE, temporary->folder);
    *out = temporary;
    return RC_OK;
}

const char *sm_temporary_database(const sm_temporary *temporary) {
    return temporary->database;
}

void sm_temporary_remove(sm_temporary *temporary) {
    if (!temporary) return;
    remove_tree(temporary->folder);
    close(temporary->lock);
    free(temporary);
}
