/* result_stream.h - a result with all its cycles and steps, written a piece at a time. */
#ifndef ANALYSIS_EXPORT_RESULT_STREAM_H
#define ANALYSIS_EXPORT_RESULT_STREAM_H

#include <jansson.h>

#include "analysis/gauge/findings.h"
#include "lib/text.h"

#define LIST_EXPORT_NAMES "cycles, steps"

enum result_form {
    FORM_JSON,
    FORM_COMPACT_JSON,
    /* Compact, for the database: no steps, and of very many cycles only the basic columns. */
    FORM_RECORD,
    FORM_CYCLES, /* CSV */
    FORM_STEPS,
};

/* The form that a format such as "cycles" names. False if it names none. */
bool result_form_named(const char *format, enum result_form *form);

struct result_stream;

/* result may be brief, as its lists are taken from the findings. Those must outlive the stream. */
struct result_stream *result_stream_new(enum result_form form, const json_t *result,
                                        const struct findings *findings);
void result_stream_free(struct result_stream *stream);
/* Appends the next piece, or nothing at the end. */
bool result_stream_next(struct result_stream *stream, struct text *out, struct error *err);

/* All of it. The caller checks out for errors. */
bool result_write(FILE *out, enum result_form form, const json_t *result,
                  const struct findings *findings, struct error *err);

/* In any format that a result has: those above, and those of table_export(). */
bool result_export_exists(const char *format);
bool result_export(FILE *out, const char *format, const json_t *result,
                   const struct findings *findings, double sense_resistor, struct error *err);

#endif
