#include "daemon/resources.h"

#include <linux/sched.h>
#include <linux/sched/types.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { SHORTEST_SLICE_NS = 100000, LARGE_BLOCK = 128 << 10 };

void resources_allow_many_files(void)
{
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

void resources_return_memory(void)
{
    mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK);
}

void resources_wake_promptly(void)
{
    struct sched_attr attributes = { 0 };

    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0 ||
        attributes.sched_policy != SCHED_NORMAL)
        return;
    /* The scheduler runs the shorter slice first, so other threads must not inherit it. */
    attributes.sched_runtime = SHORTEST_SLICE_NS;
    attributes.sched_flags = SCHED_FLAG_RESET_ON_FORK;
    syscall(SYS_sched_setattr, 0, &attributes, 0);
}
