#include "storage/runtime/host.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/io_uring.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { KERNEL_FILE_MOST = 4096 };

/* The text is empty if the file cannot be read. */
static void read_kernel_file(const char *path, char text[KERNEL_FILE_MOST]) {
    ssize_t length = 0;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        length = read(fd, text, KERNEL_FILE_MOST - 1);
        close(fd);
    }
    text[SM_MAX(length, 0)] = '\0';
}

/* The first two numbers of a control file. A missing file, "max" and -1 read as 0. */
typedef struct {
    uint64_t first, second;
} control_numbers;

static control_numbers read_control(const char *folder, const char *name) {
    char path[PATH_MAX], text[KERNEL_FILE_MOST], *end;
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path) return (control_numbers){0};
    read_kernel_file(path, text);
    long long first = strtoll(text, &end, 10), second = strtoll(end, NULL, 10);
    return (control_numbers){SM_MAX(first, 0), SM_MAX(second, 0)};
}

static void limit_memory(sm_limits *limits, uint64_t bytes) {
    if (bytes) limits->memory = SM_MIN(limits->memory, bytes);
}

static void limit_cpus(sm_limits *limits, uint64_t quota, uint64_t period) {
    if (quota && period) limits->cpus = (unsigned)SM_MIN(limits->cpus, (quota + period - 1) / period);
}

static void read_unified_group(const char *folder, sm_limits *limits) {
    control_numbers cpu = read_control(folder, "cpu.max");
    limit_cpus(limits, cpu.first, cpu.second);
    limit_memory(limits, read_control(folder, "memory.max").first);
}

static void read_memory_group(const char *folder, sm_limits *limits) {
    limit_memory(limits, read_control(folder, "memory.limit_in_bytes").first);
}

static void read_cpu_group(const char *folder, sm_limits *limits) {
    limit_cpus(limits, read_control(folder, "cpu.cfs_quota_us").first,
               read_control(folder, "cpu.cfs_period_us").first);
}

/* A container often sees its own group as the root of the mount, under a path that does not exist there;
 * walking up finds it. */
static void read_ancestors(const char *mount, const char *controllers, const char *group,
                           void (*read_group)(const char *, sm_limits *), sm_limits *limits) {
    char folder[PATH_MAX];
    if (snprintf(folder, sizeof folder, "%s/%s%s", mount, controllers, group) >= (int)sizeof folder) return;
    char *below_root = folder + strlen(folder) - strlen(group);
    for (;;) {
        read_group(folder, limits);
        char *slash = strrchr(below_root, '/');
        if (!slash) return;
        *slash = '\0';
    }
}

static bool has_controller(const char *controllers, const char *name) {
    size_t length = strlen(name);
    for (const char *at = controllers; (at = strstr(at, name)); at += length)
        if ((at == controllers || at[-1] == ',') && (at[length] == ',' || !at[length])) return true;
    return false;
}

sm_limits sm_cgroup_limits(const char *membership, const char *mount) {
    sm_limits limits = {UINT64_MAX, UINT_MAX};
    char text[KERNEL_FILE_MOST], *rest = text;
    read_kernel_file(membership, text);
    for (char *group; (group = strsep(&rest, "\n"));) {
        strsep(&group, ":"); /* a line is number:controllers:group */
        const char *controllers = strsep(&group, ":");
        if (!controllers || !group) continue;
        if (!*controllers) read_ancestors(mount, "", group, read_unified_group, &limits);
        if (has_controller(controllers, "memory"))
            read_ancestors(mount, controllers, group, read_memory_group, &limits);
        if (has_controller(controllers, "cpu"))
            read_ancestors(mount, controllers, group, read_cpu_group, &limits);
    }
    return limits;
}

sm_limits sm_host_limits(void) {
    sm_limits limits = sm_cgroup_limits("/proc/self/cgroup", "/sys/fs/cgroup");
    limit_memory(&limits, (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE));
    cpu_set_t set;
    long usable =
        sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : sysconf(_SC_NPROCESSORS_ONLN);
    limit_cpus(&limits, SM_MAX(usable, 1), 1);
    return limits;
}

sm_simd sm_host_simd(void) {
#ifdef __x86_64__
    /* These builtins also check that the OS saves the registers. */
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2") ||
        !__builtin_cpu_supports("popcnt"))
        return SIMD_SCALAR;
    bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                  __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return avx512 ? SIMD_AVX512 : SIMD_AVX2;
#else
    return SIMD_SCALAR;
#endif
}

/* Calls with invalid arguments show whether a filter or an old kernel is in the way, and cost no ring. */
int sm_host_uring_error(void) {
    struct io_uring_params parameters = {0};
    if (syscall(SYS_io_uring_setup, 0, &parameters) < 0 && errno != EINVAL) return errno;
    if (syscall(SYS_io_uring_enter, -1, 0, 0, 0, NULL, 0) < 0 && errno != EBADF) return errno;
    return 0;
}

static uint64_t status_bytes(const char *field) {
    char text[KERNEL_FILE_MOST];
    read_kernel_file("/proc/self/status", text);
    const char *line = strstr(text, field);
    return line ? strtoull(line + strlen(field), NULL, 10) * SM_KIB : 0;
}

uint64_t sm_resident_bytes(void) {
    return status_bytes("VmRSS:");
}

uint64_t sm_peak_resident_bytes(void) {
    uint64_t peak = status_bytes("VmHWM:");
    /* getrusage is second best, as its peak includes that of the parent before exec. */
    struct rusage usage;
    if (!peak && getrusage(RUSAGE_SELF, &usage) == 0) peak = (uint64_t)usage.ru_maxrss * SM_KIB;
    return peak;
}

const char *sm_absolute_path(const char *path, char *out) {
    if (!*path || *path == '/' || !getcwd(out, PATH_MAX) || access(out, X_OK) != 0) return path;
    size_t used = strlen(out), room = PATH_MAX - used;
    return (size_t)snprintf(out + used, room, "/%s", path) < room ? out : path;
}
