/* spool.h - a list of records of one size, of which only one page is in memory. The rest are in a
 * temporary file, which a short list never opens. */
#ifndef LIB_SPOOL_H
#define LIB_SPOOL_H

#include <stdbool.h>
#include <stddef.h>

/* $TMPDIR, else /var/tmp, since /tmp is often kept in memory. */
const char *scratch_folder(void);
/* The descriptor of a new file there that has no name, or -1 with errno set. */
int scratch_open(void);

struct spool;

struct spool *spool_new(size_t record_size);
void spool_free(struct spool *spool);

void spool_add(struct spool *spool, const void *record);
/* These two take NULL for an empty list. spool_get() is false past the end, and once the file has
 * failed. */
size_t spool_count(const struct spool *spool);
bool spool_get(struct spool *spool, size_t index, void *record);
void spool_set(struct spool *spool, size_t index, const void *record);
/* Keeps only the first so many. */
void spool_truncate(struct spool *spool, size_t count);

/* The errno with which its file failed, or 0. */
int spool_failure(const struct spool *spool);
/* Frees a spool that `copy` was made from, passing on its failure. */
void spool_retire(struct spool *spool, struct spool *copy);

#endif
