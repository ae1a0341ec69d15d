/* sm_paged: an array of any size, zero at first, for one thread. It is plain memory if it fits. Otherwise it
 * lies in an anonymous temporary file, and its pages take turns in memory, so it is best gone through in
 * order. A page that cannot be read or written fails the job, and reads as zeros: check the job before
 * trusting what came of it. */
#ifndef SM_PAGED_H
#define SM_PAGED_H

#include "storage/runtime/job.h"

#define SM_PAGED_SPAN (4 * SM_KIB) /* an aligned run of so many bytes is never split between pages */

typedef struct sm_page_frames sm_page_frames;

typedef struct {
    uint8_t *memory; /* NULL if it has frames */
    sm_page_frames *frames;
    uint64_t bytes;
} sm_paged;

/* Takes at most `memory`, or a few pages if that is less. Release it even if this fails. */
sm_rc sm_paged_create(sm_job *job, uint64_t bytes, size_t memory, const char *purpose, sm_paged *out);
void sm_paged_release(sm_paged *array); /* accepts zeros */
void sm_paged_clear(sm_paged *array);

uint8_t *sm_page_frames_find(sm_page_frames *frames, uint64_t offset, bool writes);

/* Both pointers last until the array is next used. */
static inline const void *sm_paged_read(const sm_paged *array, uint64_t offset) {
    return SM_LIKELY(array->memory) ? array->memory + offset
                                    : sm_page_frames_find(array->frames, offset, false);
}
static inline void *sm_paged_write(const sm_paged *array, uint64_t offset) {
    return SM_LIKELY(array->memory) ? array->memory + offset
                                    : sm_page_frames_find(array->frames, offset, true);
}

#endif
