#include "storage/spill/space.h"

#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

/* The temporary files peak while the output is still being written. */
enum { OUTPUT_SHARE_AT_PEAK = 3 };

typedef struct {
    char text[32];
} size_text;

static size_text show_size(uint64_t bytes) {
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB"};
    double size = (double)bytes / SM_KIB;
    size_t unit = 0;
    for (; size >= SM_KIB && unit + 1 < SM_COUNT_OF(units); unit++) size /= SM_KIB;
    size_text shown;
    snprintf(shown.text, sizeof shown.text, "%.1f %s", size, units[unit]);
    return shown;
}

static sm_rc require(sm_job *job, const char *job_name, const char *folder, uint64_t needed,
                     uint64_t reusable, bool holds_temporary) {
    struct statvfs disk;
    if (job->runtime->ignores_space || statvfs(folder, &disk) != 0 || !disk.f_blocks) return RC_OK;
    uint64_t free_bytes = (uint64_t)disk.f_bavail * disk.f_frsize + reusable;
    if (needed <= free_bytes) return RC_OK;
    return sm_fail(
        job, RC_STORAGE,
        holds_temporary
            ? "Free some space, or choose another disk with --temp-dir. STARMATCH_SPACE=ignore tries anyway."
            : "Free some space. STARMATCH_SPACE=ignore tries anyway.",
        "the disk would be full: %s needs about %s on the disk of \"%s\", and %s are free", job_name,
        show_size(needed).text, folder, show_size(free_bytes).text);
}

sm_rc sm_require_space(sm_job *job, const char *job_name, const char *output_folder, sm_space_needs needs) {
    const sm_runtime *runtime = job->runtime;
    const char *temp_dir = runtime->settings.temp_dir;
    uint64_t temporary = needs.temporary - SM_MIN(needs.temporary, runtime->settings.memory / 2);
    struct stat output, temp;
    if (stat(output_folder, &output) == 0 && stat(temp_dir, &temp) == 0 && output.st_dev == temp.st_dev)
        return require(job, job_name, output_folder,
                       SM_MAX(needs.output, needs.output / OUTPUT_SHARE_AT_PEAK + temporary),
                       runtime->temp_bytes, temporary != 0);
    SM_CHECK(require(job, job_name, output_folder, needs.output, 0, false));
    return require(job, job_name, temp_dir, temporary, runtime->temp_bytes, true);
}

sm_rc sm_require_temporary_space(sm_job *job, const char *file_name, uint64_t bytes) {
    return require(job, file_name, job->runtime->settings.temp_dir, bytes, 0, true);
}
