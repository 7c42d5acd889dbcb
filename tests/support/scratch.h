/* scratch.h - a folder of temporary files for one test. */
#ifndef TESTS_SUPPORT_SCRATCH_H
#define TESTS_SUPPORT_SCRATCH_H

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/unit.h"

struct scratch {
    char folder[200];
    char paths[8][256]; /* the latest that were handed out */
    unsigned count;
};

static inline void scratch_open(struct scratch *scratch)
{
    const char *parent = getenv("TMPDIR");

    snprintf(scratch->folder, sizeof scratch->folder, "%s/cellbench-XXXXXX",
             parent ? parent : "/tmp");
    assert_non_null(mkdtemp(scratch->folder));
    scratch->count = 0;
}

static inline const char *scratch_path(struct scratch *scratch, const char *name)
{
    char path[sizeof scratch->paths[0]];

    snprintf(path, sizeof path, "%s/%s", scratch->folder, name);
    return memcpy(scratch->paths[scratch->count++ % 8], path, sizeof path);
}

static inline const char *scratch_file(struct scratch *scratch, const char *name, const char *text)
{
    const char *path = scratch_path(scratch, name);
    FILE *file = fopen(path, "w");

    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
    return path;
}

static inline int scratch_remove(const char *path, const struct stat *info __attribute__((unused)),
                                 int type __attribute__((unused)),
                                 struct FTW *place __attribute__((unused)))
{
    return remove(path);
}

static inline void scratch_close(struct scratch *scratch)
{
    nftw(scratch->folder, scratch_remove, 4, FTW_DEPTH | FTW_PHYS);
}

#endif
