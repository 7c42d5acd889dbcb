/* output.h - a command's result, on standard output or in the file that --output names. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "cli/cli.h"

/* clang-format off */
#define CLI_OUTPUT_OPTION { "output", "FILE", "write there instead of to standard output" }
/* clang-format on */

struct output {
    FILE *stream;
    char *path, *partial; /* NULL for standard output; partial is NULL for a device or a pipe */
};

/* path may be NULL or "-" for standard output. A file is replaced only by output_close(), and
 * never if it is a database. */
bool output_open(struct output *output, const char *path, struct error *err);

/* For what a person goes on to edit: refuses to replace a file. */
bool output_open_new(struct output *output, const char *path, struct error *err);
/* For an HTML page: warns if the name promises something else. */
bool output_open_page(struct output *output, const char *path, struct error *err);
/* Reports any failure to write. Unless `complete`, it leaves no file behind and returns false. */
bool output_close(struct output *output, bool complete, struct error *err);

#endif
