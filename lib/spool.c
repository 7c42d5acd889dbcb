#include "lib/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/text.h"

enum { PAGE_BYTES = 128 << 10 };

struct spool {
    size_t record_size, page_records, count;
    size_t first; /* the index at which the page begins */
    char *page;
    bool changed;
    int fd, failure;
};

const char *scratch_folder(void)
{
    const char *folder = getenv("TMPDIR");

    return folder && *folder ? folder : access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

int scratch_open(void)
{
    struct text path = { 0 };

    text_addf(&path, "%s/cellbench-XXXXXX", scratch_folder());

    int fd = mkostemp(path.data, O_CLOEXEC), failure = errno;
    if (fd >= 0)
        unlink(path.data);
    text_free(&path);
    errno = failure;
    return fd;
}

struct spool *spool_new(size_t record_size)
{
    struct spool *spool = alloc_array(1, sizeof *spool);

    spool->record_size = record_size;
    spool->page_records = PAGE_BYTES / record_size + 1;
    spool->page = alloc_resize(NULL, spool->page_records, record_size);
    spool->fd = -1;
    return spool;
}

void spool_free(struct spool *spool)
{
    if (!spool)
        return;
    if (spool->fd >= 0)
        close(spool->fd);
    free(spool->page);
    free(spool);
}

/* Between the page and its place in the file. */
static bool transfer(struct spool *spool, bool writing)
{
    size_t held = spool->count > spool->first ? spool->count - spool->first : 0;
    size_t length = (held < spool->page_records ? held : spool->page_records) * spool->record_size;

    if (spool->fd < 0 && (spool->fd = scratch_open()) < 0)
        return false;
    for (size_t done = 0; done < length;) {
        off_t offset = (off_t)(spool->first * spool->record_size + done);
        ssize_t more = writing ? pwrite(spool->fd, spool->page + done, length - done, offset)
                               : pread(spool->fd, spool->page + done, length - done, offset);

        if (more == 0)
            errno = EIO;
        if (more <= 0 && errno != EINTR)
            return false;
        done += more > 0 ? (size_t)more : 0;
    }
    return true;
}

static char *place_of(struct spool *spool, size_t index)
{
    size_t first = index - index % spool->page_records;

    if (first != spool->first && !spool->failure) {
        bool saved = !spool->changed || transfer(spool, true);

        spool->first = first;
        spool->changed = false;
        if (!saved || !transfer(spool, false))
            spool->failure = errno;
    }
    return spool->failure ? NULL : spool->page + (index - first) * spool->record_size;
}

void spool_set(struct spool *spool, size_t index, const void *record)
{
    char *place = place_of(spool, index);

    if (place)
        memcpy(place, record, spool->record_size);
    spool->changed = true;
}

void spool_add(struct spool *spool, const void *record)
{
    spool_set(spool, spool->count, record);
    spool->count++;
}

size_t spool_count(const struct spool *spool)
{
    return spool && !spool->failure ? spool->count : 0;
}

bool spool_get(struct spool *spool, size_t index, void *record)
{
    const char *place = index < spool_count(spool) ? place_of(spool, index) : NULL;

    if (place)
        memcpy(record, place, spool->record_size);
    return place != NULL;
}

void spool_truncate(struct spool *spool, size_t count)
{
    if (count < spool->count)
        spool->count = count;
}

int spool_failure(const struct spool *spool)
{
    return spool ? spool->failure : 0;
}

void spool_retire(struct spool *spool, struct spool *copy)
{
    if (!copy->failure)
        copy->failure = spool_failure(spool);
    spool_free(spool);
}
