#include "storage/store/log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "storage/runtime/memory.h"
#include "storage/store/change.h"

typedef struct {
    uint64_t length, checksum;
} head;

static head head_of(uint64_t length) {
    return (head){length, XXH3_64bits(&length, sizeof length)};
}

static uint64_t checksum_of(const sm_commit_header *commit, uint64_t offset) {
    return XXH3_64bits_withSeed(&commit->bytes, sizeof commit->bytes + commit->bytes, offset);
}

static int open_log(const sm_folder *folder, int flags) {
    char path[PATH_MAX + sizeof "/changes"];
    snprintf(path, sizeof path, "%s/changes", folder->generation_path);
    return open(path, flags | O_CLOEXEC, 0666);
}

static bool transfer(int file, void *bytes, size_t length, uint64_t offset, bool writes) {
    for (size_t done = 0; done < length;) {
        errno = EIO;
        ssize_t moved = writes ? pwrite(file, (char *)bytes + done, length - done, (off_t)(offset + done))
                               : pread(file, (char *)bytes + done, length - done, (off_t)(offset + done));
        if (moved <= 0 && errno != EINTR) return false;
        if (moved > 0) done += (size_t)moved;
    }
    return true;
}

static sm_rc apply_commit(sm_job *job, sm_store *store, const sm_commit_header *commit) {
    const uint8_t *at = (const uint8_t *)(commit + 1), *end = at + commit->bytes;
    while (at < end) {
        const sm_change *change = (const void *)at;
        if ((size_t)(end - at) < sizeof *change || (size_t)(end - at) < sm_change_bytes(change))
            return sm_store_damaged(job, store, "a change in its log is cut short");
        SM_CHECK(sm_change_apply(job, store, change));
        SM_CHECK(sm_job_check(job));
        at += sm_change_bytes(change);
    }
    return RC_OK;
}

static sm_rc apply_log(sm_job *job, sm_store *store, const uint8_t *bytes, size_t size, uint64_t *length) {
    const head *found = (const void *)bytes;
    if (size < sizeof *found || found->checksum != head_of(found->length).checksum)
        return sm_store_damaged(job, store, "the head of its log fails its checksum");
    for (*length = sizeof *found; size - *length >= sizeof(sm_commit_header);) {
        const sm_commit_header *commit = (const void *)(bytes + *length);
        if (commit->bytes > size - *length - sizeof *commit ||
            commit->checksum != checksum_of(commit, *length))
            break;
        SM_CHECK(apply_commit(job, store, commit));
        *length += sizeof *commit + commit->bytes;
    }
    return *length < found->length ? sm_store_damaged(job, store, "its log has lost a commit") : RC_OK;
}

sm_rc sm_log_replay(sm_job *job, const sm_folder *folder, sm_store *store, uint64_t *length) {
    int file = open_log(folder, O_RDONLY);
    if (file < 0 && errno == ENOENT) return sm_folder_damaged(job, folder, "its log is missing");
    if (file < 0) return sm_folder_failed(job, folder, "open", strerror(errno));
    size_t size = (size_t)lseek(file, 0, SEEK_END);
    uint8_t *bytes = sm_alloc(job, size, "the log of changes");
    sm_rc rc = !bytes ? RC_LIMIT
               : transfer(file, bytes, size, 0, false)
                   ? apply_log(job, store, bytes, size, length)
                   : sm_folder_failed(job, folder, "read", strerror(errno));
    sm_free(bytes);
    close(file);
    return rc;
}

bool sm_log_has_length(const sm_folder *folder, uint64_t length) {
    if (!folder->has_log) return length == 0;
    int file = open_log(folder, O_RDONLY);
    if (file < 0) return false;
    bool is_same = (uint64_t)lseek(file, 0, SEEK_END) == length;
    close(file);
    return is_same;
}

static bool write_head(int file, uint64_t length) {
    head fresh = head_of(length);
    return transfer(file, &fresh, sizeof fresh, 0, true);
}

sm_rc sm_log_open(sm_job *job, sm_folder *folder, uint64_t *length, int *file) {
    uint64_t end = folder->has_log ? *length : sizeof(head);
    *file = open_log(folder, folder->has_log ? O_RDWR : O_RDWR | O_CREAT);
    bool is_ready = *file >= 0 && ftruncate(*file, (off_t)end) == 0 &&
                    (folder->has_log || (write_head(*file, end) && fdatasync(*file) == 0));
    sm_rc rc = is_ready ? RC_OK : sm_folder_failed(job, folder, "write", strerror(errno));
    if (rc == RC_OK && !folder->has_log) rc = sm_folder_announce_log(job, folder);
    if (rc == RC_OK) {
        *length = end;
    } else if (*file >= 0) {
        close(*file);
        *file = -1;
    }
    return rc;
}

sm_rc sm_log_append(sm_job *job, const sm_folder *folder, int file, uint64_t *length,
                    sm_commit_header *commit) {
    size_t bytes = sizeof *commit + commit->bytes;
    commit->checksum = checksum_of(commit, *length);
    if (transfer(file, commit, bytes, *length, true) && fdatasync(file) == 0) {
        *length += bytes;
        write_head(file, *length); /* the commit stands without it */
        return RC_OK;
    }
    sm_rc rc = sm_folder_failed(job, folder, "write", strerror(errno));
    if (ftruncate(file, (off_t)*length) == 0) fdatasync(file);
    return rc;
}
