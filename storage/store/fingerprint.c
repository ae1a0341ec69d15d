#include "storage/store/fingerprint.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <xxhash.h>

#include "storage/store/state.h"

/* The head of the log is rewritten by later commits. */
#define LOG_HEAD_BYTES (2 * sizeof(uint64_t))

/* Mixes in the bytes of a file of the generation from `first` up to `end`, or to its own end. */
static sm_rc hash_file(sm_job *job, const sm_folder *folder, const char *name, uint64_t first, uint64_t end,
                       uint64_t *hash) {
    char path[2 * PATH_MAX], piece[4096];
    snprintf(path, sizeof path, "%s/%s", folder->generation_path, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return sm_folder_failed(job, folder, "open", strerror(errno));
    ssize_t got = 0;
    while (first < end && (got = pread(file, piece, SM_MIN(sizeof piece, end - first), (off_t)first)) > 0) {
        *hash = XXH3_64bits_withSeed(piece, (size_t)got, *hash);
        first += (uint64_t)got;
    }
    sm_rc rc = got < 0 ? sm_folder_failed(job, folder, "read", strerror(errno)) : RC_OK;
    close(file);
    return rc;
}

/* RocksDB draws an identity for each generation, whose pages never change. */
sm_rc sm_store_fingerprint(sm_job *job, const sm_store *store, uint64_t *out) {
    const sm_folder *folder = &store->generation->folder;
    *out = folder->totals.bytes;
    SM_CHECK(hash_file(job, folder, "IDENTITY", 0, UINT64_MAX, out));
    if (store->log_length <= LOG_HEAD_BYTES) return RC_OK;
    return hash_file(job, folder, "changes", LOG_HEAD_BYTES, store->log_length, out);
}
