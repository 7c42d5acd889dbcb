#include "analysis/import/log_input.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analysis/import/workbook.h"
#include "lib/alloc.h"
#include "lib/spool.h"

static const char zip_signature[4] = "PK\3\4";

struct log_input {
    FILE *stream;
    const char *name;
    off_t origin; /* -1 for a pipe */
    FILE *spool;  /* what the first reading took from a pipe */
    bool replaying, rewind_due;
    int readings;
    struct workbook *workbook;
};

static bool cannot_read(const struct log_input *input, struct error *err)
{
    error_set(err, ERROR_INPUT, "cannot read %s: %s", input->name, strerror(errno));
    return error_remedy(err, "Name a log that is a readable file.");
}

static bool spool_failed(const char *log, struct error *err)
{
    error_set(err, ERROR_FAILED, "cannot keep a temporary copy of %s in %s: %s", log,
              scratch_folder(), strerror(errno));
    return error_remedy(err, "Make room there, or set TMPDIR to a folder that has room.");
}

/* Where no file can be written, memory must do. */
static FILE *open_spool(const char *log, struct error *err)
{
    int fd = scratch_open();

    if (fd < 0)
        fd = memfd_create("cellbench", MFD_CLOEXEC);

    FILE *spool = fd < 0 ? NULL : fdopen(fd, "w+");
    if (!spool)
        spool_failed(log, err);
    if (!spool && fd >= 0)
        close(fd);
    return spool;
}

static bool read_bytes(void *ctx, char *block, size_t room, size_t *length, struct error *err)
{
    struct log_input *input = ctx;

    if (input->rewind_due && input->spool && fseeko(input->spool, 0, SEEK_SET) != 0)
        return spool_failed(input->name, err);
    if (input->rewind_due && !input->spool && fseeko(input->stream, input->origin, SEEK_SET) != 0)
        return cannot_read(input, err);
    input->replaying = input->spool && (input->replaying || input->rewind_due);
    input->rewind_due = false;
    *length = input->replaying ? fread(block, 1, room, input->spool) : 0;
    if (*length == room)
        return true;
    if (input->replaying && (ferror(input->spool) || fseeko(input->spool, 0, SEEK_END) != 0))
        return spool_failed(input->name, err);
    input->replaying = false;

    char *fresh = block + *length;
    size_t more = fread(fresh, 1, room - *length, input->stream);
    if (ferror(input->stream))
        return cannot_read(input, err);
    *length += more;
    if (input->spool && input->readings < 2 && fwrite(fresh, 1, more, input->spool) != more)
        return spool_failed(input->name, err);
    return true;
}

/* An archive's directory is at its end, so libzip needs all of it in a file. */
static bool spool_the_rest(struct log_input *input, struct error *err)
{
    char block[32768];
    size_t length = sizeof block;

    if (!input->spool) {
        input->spool = open_spool(input->name, err);
        if (!input->spool)
            return false;
        fwrite(zip_signature, 1, sizeof zip_signature, input->spool);
    }
    for (long long total = 0; length == sizeof block; total += (long long)length) {
        if (total > WORKBOOK_MAX_PART_BYTES) {
            error_set(err, ERROR_INPUT, "%s is larger than the limit of %lld MiB for a workbook",
                      input->name, WORKBOOK_MAX_PART_BYTES >> 20);
            return error_remedy(err, "Save its records as CSV.");
        }
        if (!read_bytes(input, block, sizeof block, &length, err))
            return false;
    }
    return fflush(input->spool) == 0 || spool_failed(input->name, err);
}

static bool open_workbook(struct log_input *input, const struct log_options *options,
                          struct error *err)
{
    bool in_a_file = input->origin == 0 && fileno(input->stream) >= 0;

    if (!in_a_file && !spool_the_rest(input, err))
        return false;
    input->workbook =
        workbook_open(fileno(in_a_file ? input->stream : input->spool), input->name, options, err);
    return input->workbook;
}

struct log_input *log_input_open(FILE *stream, const char *name, const struct log_options *options,
                                 struct error *err)
{
    struct log_input *input = alloc_array(1, sizeof *input);
    char head[sizeof zip_signature] = "";
    struct stat status;
    size_t length;

    /* A device may take a seek and ignore it. */
    bool seekable = fileno(stream) < 0 || (fstat(fileno(stream), &status) == 0 &&
                                           (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)));
    *input = (struct log_input){ stream, name, .origin = seekable ? ftello(stream) : -1 };
    if (input->origin < 0)
        input->spool = open_spool(name, err);
    if ((input->origin >= 0 || input->spool) &&
        read_bytes(input, head, sizeof head, &length, err) &&
        (memcmp(head, zip_signature, sizeof head) != 0 || open_workbook(input, options, err)))
        return input;
    log_input_free(input);
    return NULL;
}

void log_input_free(struct log_input *input)
{
    if (!input)
        return;
    workbook_free(input->workbook);
    if (input->spool)
        fclose(input->spool);
    free(input);
}

struct lines log_input_lines(struct log_input *input)
{
    static const struct line_source bytes = { .read = read_bytes };

    if (input->workbook)
        return workbook_lines(input->workbook);
    input->readings++;
    input->rewind_due = true;
    return (struct lines){ .source = &bytes, .context = input, .name = input->name };
}

const struct workbook *log_input_workbook(const struct log_input *input)
{
    return input->workbook;
}
