#include "drivers/link/transcript_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "drivers/link/transcript.h"
#include "drivers/link/transcript_text.h"
#include "lib/alloc.h"
#include "lib/work_queue.h"

enum { MAX_BACKLOG = 2 << 20 };

#define CLOSING_PATIENCE 2.0

struct transcript_file {
    char *path;
    size_t max_bytes, bytes;
    struct work_queue *worker;
    struct work write_job, close_job;
    struct text heading, backlog;
    size_t lines_left_out;
    bool writing, has_gap;
    int failure;

    /* The worker's, while a job is with it. */
    FILE *out;
    struct text batch;
    bool starts_new_file;
    int errnum;
};

static bool is_transcript_or_empty(const char *path)
{
    char start[sizeof TRANSCRIPT_MAGIC - 1];
    FILE *in = fopen(path, "re");
    size_t length = in ? fread(start, 1, sizeof start, in) : 0;

    if (in)
        fclose(in);
    return in && memcmp(start, TRANSCRIPT_MAGIC, length) == 0;
}

static bool is_regular(const char *path, int (*examine)(const char *, struct stat *))
{
    struct stat info;

    return examine(path, &info) == 0 && S_ISREG(info.st_mode) && info.st_size > 0;
}

/* The file before a crash is the one that is wanted, so a restart must not erase it. */
static bool start_file(struct transcript_file *file)
{
    struct text older = { 0 };

    text_addf(&older, "%s.1", file->path);
    if (is_regular(file->path, lstat) &&
        (!is_regular(older.data, stat) || is_transcript_or_empty(older.data)))
        rename(file->path, older.data);
    text_free(&older);
    if (file->out)
        fclose(file->out);
    file->out = fopen(file->path, "we");
    return file->out != NULL;
}

static void write_text(struct transcript_file *file, const struct text *text)
{
    if (!file->errnum && text->length &&
        (fwrite(text->data, 1, text->length, file->out) < text->length || fflush(file->out) != 0))
        file->errnum = errno;
}

static void write_batch(void *ctx)
{
    struct transcript_file *file = ctx;

    if (file->starts_new_file && !start_file(file))
        file->errnum = errno;
    write_text(file, &file->batch);
}

static void send_backlog(struct transcript_file *file)
{
    file->batch.length = 0;
    file->starts_new_file = file->bytes + file->backlog.length > file->max_bytes;
    if (file->starts_new_file) {
        text_add(&file->batch, file->heading.data, file->heading.length);
        file->bytes = 0;
    }
    text_add(&file->batch, file->backlog.data, file->backlog.length);
    if (file->lines_left_out)
        text_addf(&file->batch, "# %zu lines are left out: the disk was too slow\n",
                  file->lines_left_out);
    file->bytes += file->batch.length;
    file->backlog.length = file->lines_left_out = 0;
    file->writing = true;
    work_queue_submit(file->worker, &file->write_job);
}

static void on_written(void *ctx)
{
    struct transcript_file *file = ctx;

    if (!file->worker)
        return;
    file->writing = false;
    file->failure = file->errnum;
    if (file->backlog.length && !file->failure)
        send_backlog(file);
}

void transcript_file_add(struct transcript_file *file, const char *line, size_t length,
                         bool heading)
{
    if (file->failure)
        return;
    if (file->backlog.length < MAX_BACKLOG) {
        text_add(&file->backlog, line, length);
    } else {
        file->lines_left_out++;
        file->has_gap = true;
    }
    if (!file->writing)
        send_backlog(file);
    if (heading)
        text_add(&file->heading, line, length);
}

bool transcript_file_complete(const struct transcript_file *file, struct error *err)
{
    if (!file->failure && !file->has_gap)
        return true;
    error_set(err, ERROR_FAILED, "the transcript %s is incomplete: %s", file->path,
              file->failure ? strerror(file->failure) : "the disk was too slow");
    return error_remedy(err, "Save it on a local disk that has room.");
}

static void write_rest_and_close(void *ctx)
{
    struct transcript_file *file = ctx;

    write_text(file, &file->backlog);
    if (file->out)
        fclose(file->out);
}

static void free_file(void *ctx)
{
    struct transcript_file *file = ctx;

    text_free(&file->heading);
    text_free(&file->backlog);
    text_free(&file->batch);
    free(file->path);
    free(file);
}

struct transcript_file *transcript_file_open(const char *path, size_t max_bytes, uv_loop_t *loop,
                                             struct error *err)
{
    if (is_regular(path, stat) && !is_transcript_or_empty(path)) {
        error_set(err, ERROR_INPUT, "%s exists and is not a transcript", path);
        error_remedy(err, "Give the transcript another name.");
        return NULL;
    }

    struct transcript_file *file = alloc_array(1, sizeof *file);
    file->path = alloc_string(path);
    if (!start_file(file)) {
        error_set(err, ERROR_INPUT, "cannot create the transcript %s: %s", path, strerror(errno));
        error_remedy(err, "Name a file in a folder that you can write to.");
        free_file(file);
        return NULL;
    }
    file->max_bytes = max_bytes;
    file->worker = work_queue_new_serial(loop);
    file->write_job = (struct work){ .run = write_batch, .done = on_written, .ctx = file };
    file->close_job = (struct work){ .run = write_rest_and_close, .done = free_file, .ctx = file };

    char heading[sizeof TRANSCRIPT_MAGIC + 8];
    text_print(heading, sizeof heading, TRANSCRIPT_MAGIC " %d\n", TRANSCRIPT_VERSION);
    transcript_file_add(file, heading, strlen(heading), true);
    return file;
}

void transcript_file_close(struct transcript_file *file)
{
    struct work_queue *worker = file->worker;

    file->worker = NULL;
    work_queue_submit(worker, &file->close_job);
    work_queue_release(worker, CLOSING_PATIENCE);
}
