/* What the machine, the container and the kernel offer this process. */
#ifndef SM_HOST_H
#define SM_HOST_H

#include "storage/runtime/job.h"

typedef struct {
    uint64_t memory; /* UINT64_MAX: no limit */
    unsigned cpus;   /* the quota, rounded up; UINT_MAX: no limit */
} sm_limits;

/* The tightest limits on the groups that the file `membership` lists and on their ancestors, in the version 1
 * or version 2 hierarchies under `mount`. */
sm_limits sm_cgroup_limits(const char *membership, const char *mount);

/* Those of this process, lowered to the installed memory and to the CPUs that it may run on. */
sm_limits sm_host_limits(void);
sm_simd sm_host_simd(void);
/* 0 if the kernel accepts io_uring calls, else the errno with which it refuses them. */
int sm_host_uring_error(void);
/* The path as it holds after a change of directory, or as it is where it cannot. `out` has PATH_MAX bytes. */
const char *sm_absolute_path(const char *path, char *out);
/* 0 if unknown. */
uint64_t sm_resident_bytes(void);

#endif
