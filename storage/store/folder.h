/* sm_folder: the files of a database around RocksDB's: the lock, the marker and the generation folders.
 * 1. The marker names the one generation that counts, and changes only by an atomic rename.
 * 2. The lock file is made first and removed last, so it identifies what a killed first import leaves.
 * 3. Only the holder of the exclusive lock changes anything. */
#ifndef SM_FOLDER_H
#define SM_FOLDER_H

#include <limits.h>

#include "storage/store/loader.h"

/* How many table files hold the pages, and their size. A cut manifest can lose some without an error. */
typedef struct {
    uint64_t files, bytes;
} sm_table_totals;

/* Starts zeroed. */
typedef struct {
    char path[PATH_MAX]; /* as the user gave it, for messages */
    char generation_path[PATH_MAX];
    uint64_t generation; /* that is being read or built */
    sm_table_totals totals;
    int directory, lock; /* -1 if not open */
    bool opened;
    bool building; /* the generation is not published yet */
    bool created;  /* we made the folder */
    bool replacing;
    bool durable;
} sm_folder;

/* Takes the shared lock and reads the marker. */
sm_rc sm_folder_open(sm_job *job, const char *path, sm_folder *folder);
/* Takes the exclusive lock, clears away what killed writers left, and makes an empty generation. */
sm_rc sm_folder_begin(sm_job *job, const char *path, sm_load_mode mode, sm_folder *folder);
/* Makes the new generation the database, and removes the old one. */
sm_rc sm_folder_publish(sm_job *job, sm_folder *folder, sm_table_totals totals);
/* Undoes a beginning that was not published, and unlocks. Needed after a failed open too. */
void sm_folder_close(sm_folder *folder);

bool sm_folder_allows_direct_io(const sm_folder *folder);

/* These record an RC_STORAGE error. `action` is "read", "write" or the like. */
sm_rc sm_folder_failed(sm_job *job, const sm_folder *folder, const char *action, const char *cause);
sm_rc sm_folder_damaged(sm_job *job, const sm_folder *folder, const char *detail);

#endif
