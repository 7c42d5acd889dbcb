#include "cli/output.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/text.h"

static bool cannot_write(const char *name, enum error_kind kind, struct error *err)
{
    error_set(err, kind, "cannot write %s: %s", name, strerror(errno));
    return error_remedy(err, "Choose a file in a folder that you may write to and that has room.");
}

static bool is_database(const char *path)
{
    static const char magic[] = "SQLite format 3";
    char start[sizeof magic] = "";
    FILE *file = fopen(path, "rbe");

    if (!file)
        return false;

    size_t length = fread(start, 1, sizeof start, file);
    fclose(file);
    return length == sizeof start && memcmp(start, magic, sizeof magic) == 0;
}

bool output_open(struct output *output, const char *path, struct error *err)
{
    struct text partial = { 0 };
    struct stat existing;

    *output = (struct output){ .stream = stdout };
    if (!path || strcmp(path, "-") == 0)
        return true;

    bool exists = stat(path, &existing) == 0, special = exists && !S_ISREG(existing.st_mode);
    if (exists && !special && is_database(path)) {
        error_set(err, ERROR_INPUT, "%s is a database, and was not overwritten", path);
        return error_remedy(err, "Name the database with --db, and another file with --output.");
    }
    output->path = exists && !special ? realpath(path, NULL) : NULL;
    if (!output->path)
        output->path = alloc_string(path);
    if (!special)
        text_addf(&partial, "%s.%ld.partial", output->path, (long)getpid());
    output->partial = partial.data;
    output->stream = special ? fopen(path, "we") : fopen(output->partial, "wxe");
    if (output->stream)
        return true;
    cannot_write(path, ERROR_INPUT, err);
    free(output->path);
    free(output->partial);
    return false;
}

bool output_open_new(struct output *output, const char *path, struct error *err)
{
    struct stat file;

    if (path && stat(path, &file) == 0 && S_ISREG(file.st_mode) && file.st_size > 0) {
        error_set(err, ERROR_INPUT, "%s already exists", path);
        return error_remedy(err, "Choose another name, or delete that file first.");
    }
    return output_open(output, path, err);
}

bool output_open_page(struct output *output, const char *path, struct error *err)
{
    static const char *const others[] = { ".pdf",  ".doc", ".docx", ".odt", ".xls",
                                          ".xlsx", ".csv", ".png",  ".svg" };
    const char *extension = path ? strrchr(path, '.') : NULL;

    if (!output_open(output, path, err))
        return false;
    for (size_t i = 0; extension && i < COUNT_OF(others); i++)
        if (strcasecmp(extension, others[i]) == 0)
            fprintf(stderr,
                    "warning: %s will hold an HTML page, not a %s file.\n"
                    "Name it %.*s.html. For a PDF, open that in a browser, print it, and choose "
                    "\"Save as PDF\".\n",
                    path, others[i], (int)(extension - path), path);
    return true;
}

bool output_close(struct output *output, bool complete, struct error *err)
{
    bool written = fflush(output->stream) == 0 && !ferror(output->stream);

    if (output->path)
        written = fclose(output->stream) == 0 && written;
    if (complete && written && output->partial)
        written = rename(output->partial, output->path) == 0;
    if (complete && !written)
        cannot_write(output->path ? output->path : "the output", ERROR_FAILED, err);
    if (output->partial)
        unlink(output->partial);
    free(output->path);
    free(output->partial);
    return complete && written;
}
