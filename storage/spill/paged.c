/* The file is read and written through the page cache, like a mapped one. The checksums stay in memory. */
#include "storage/spill/paged.h"

#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#include "storage/runtime/memory.h"
#include "storage/spill/file.h"
#include "storage/spill/temp.h"

enum { LEAST_FRAMES = 2, MOST_PAGES = 32 * 1024 };

typedef struct {
    uint32_t checksum; /* 0: the file does not have it, and it is all zeros */
    uint32_t frame;    /* plus one; 0: none */
} page_state;

typedef struct {
    uint32_t page;
    bool is_dirty;
} frame_state;

struct sm_page_frames {
    sm_job *job;
    int fd;
    unsigned shift;
    uint32_t page_count, frame_count;
    uint64_t turns; /* frames are taken in a circle */
    uint64_t claimed;
    page_state *pages;
    frame_state *frames;
    uint8_t *bytes;
};

static sm_rc create_frames(sm_job *job, size_t memory, const char *purpose, sm_paged *array) {
    sm_page_frames *f = array->frames = sm_alloc(job, sizeof *f, purpose);
    if (!f) return RC_LIMIT;
    *f = (sm_page_frames){job, -1, .shift = (unsigned)__builtin_ctzll(SM_PAGED_SPAN)};
    while (array->bytes >> f->shift >= MOST_PAGES) f->shift++;
    f->page_count = (uint32_t)(array->bytes >> f->shift) + 1;
    memory -= SM_MIN(memory, f->page_count * sizeof *f->pages);
    f->frame_count = (uint32_t)SM_MAX(SM_MIN(memory >> f->shift, f->page_count), LEAST_FRAMES);
    f->pages = sm_alloc_zeroed(job, f->page_count * sizeof *f->pages, purpose);
    f->frames = sm_alloc(job, f->frame_count * sizeof *f->frames, purpose);
    f->bytes = sm_alloc(job, (size_t)f->frame_count << f->shift, purpose);
    if (!f->pages || !f->frames || !f->bytes) return RC_LIMIT;
    SM_CHECK(sm_temp_claim(job, (uint64_t)f->page_count << f->shift));
    f->claimed = (uint64_t)f->page_count << f->shift;
    return sm_temp_open(job, &f->fd);
}

sm_rc sm_paged_create(sm_job *job, uint64_t bytes, size_t memory, const char *purpose, sm_paged *out) {
    *out = (sm_paged){.bytes = bytes};
    if (bytes <= SM_MAX(memory, LEAST_FRAMES * SM_PAGED_SPAN)) out->memory = sm_try_alloc_zeroed(job, bytes);
    return out->memory ? RC_OK
                       : create_frames(job, SM_MIN(memory, sm_memory_available(job) / 2), purpose, out);
}

void sm_paged_release(sm_paged *array) {
    sm_page_frames *f = array->frames;
    if (f) {
        if (f->fd >= 0) close(f->fd);
        f->job->runtime->temp_bytes -= f->claimed;
        sm_free(f->pages);
        sm_free(f->frames);
        sm_free(f->bytes);
        sm_free(f);
    }
    sm_free(array->memory);
    *array = (sm_paged){0};
}

void sm_paged_clear(sm_paged *array) {
    if (array->memory) {
        memset(array->memory, 0, array->bytes);
        return;
    }
    memset(array->frames->pages, 0, array->frames->page_count * sizeof(page_state));
    array->frames->turns = 0;
}

static uint32_t checksum_of(const uint8_t *bytes, sm_extent extent) {
    return (uint32_t)XXH3_64bits_withSeed(bytes, extent.bytes, extent.offset) | 1;
}

static sm_extent extent_of(const sm_page_frames *f, uint32_t page) {
    return (sm_extent){.fd = f->fd, .offset = (uint64_t)page << f->shift, .bytes = (size_t)1 << f->shift};
}

static void evict(sm_page_frames *f, frame_state frame, uint8_t *bytes) {
    sm_extent extent = extent_of(f, frame.page);
    f->pages[frame.page].frame = 0;
    if (frame.is_dirty)
        f->pages[frame.page].checksum =
            sm_io_write(f->job, extent, bytes) == RC_OK ? checksum_of(bytes, extent) : 0;
}

static void fetch(const sm_page_frames *f, uint32_t page, uint8_t *bytes) {
    sm_extent extent = extent_of(f, page);
    if (f->pages[page].checksum && sm_io_read_rest(f->job, extent, bytes, 0) == RC_OK) {
        sm_count(f->job, COUNTER_SPILL_BYTES_READ, extent.bytes);
        if (checksum_of(bytes, extent) == f->pages[page].checksum) return;
        sm_io_fail_corrupt(f->job);
    }
    memset(bytes, 0, extent.bytes);
}

uint8_t *sm_page_frames_find(sm_page_frames *f, uint64_t offset, bool writes) {
    uint32_t page = (uint32_t)(offset >> f->shift);
    if (!f->pages[page].frame) {
        uint32_t taken = (uint32_t)(f->turns % f->frame_count);
        uint8_t *bytes = f->bytes + ((size_t)taken << f->shift);
        if (f->turns++ >= f->frame_count) evict(f, f->frames[taken], bytes);
        fetch(f, page, bytes);
        f->frames[taken] = (frame_state){page, false};
        f->pages[page].frame = taken + 1;
    }
    size_t frame = f->pages[page].frame - 1;
    f->frames[frame].is_dirty |= writes;
    return f->bytes + (frame << f->shift) + (offset & (((size_t)1 << f->shift) - 1));
}
