#include "analysis/export/result_stream.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/export/result_lists.h"
#include "analysis/export/table_export.h"
#include "lib/alloc.h"
#include "lib/number.h"

enum { PIECE_BYTES = 16 << 10, RECORD_FULL_CYCLES = 1000 };

static const struct result_list *const all_lists[] = { &break_in_list, &cycle_list, &step_list };

/* What stands between the values. */
struct punctuation {
    const char *list_begins, *row_begins, *key_begins, *key_ends, *row_ends, *list_ends, *all_ends;
};

static const struct punctuation indented = { ",\n  \"%s\": [", "\n    {", "\n      \"", "\": ",
                                             "\n    }",        "\n  ]",   "\n}\n" };
static const struct punctuation compact = { ",\"%s\":[", "{", "\"", "\":", "}", "]", "}\n" };

struct result_stream {
    enum result_form form;
    const struct findings *findings;
    const struct punctuation *punctuation; /* NULL for CSV */
    char *head;
    size_t list, last_list, row;
};

bool result_form_named(const char *format, enum result_form *form)
{
    static const char *const names[] = {
        [FORM_JSON] = "json", [FORM_CYCLES] = "cycles", [FORM_STEPS] = "steps"
    };

    for (*form = 0; *form < COUNT_OF(names); ++*form)
        if (names[*form] && strcmp(format, names[*form]) == 0)
            return true;
    return false;
}

/* All but the lists, as an object that is left open. */
static char *json_head(const json_t *result, bool indent)
{
    json_t *rest = json_copy((json_t *)result);

    for (size_t i = 0; i < COUNT_OF(all_lists); i++)
        json_object_del(rest, all_lists[i]->key);

    char *head =
        json_dumps(rest, (indent ? JSON_INDENT(2) : JSON_COMPACT) | JSON_REAL_PRECISION(15));
    if (!head)
        abort(); /* out of memory */
    head[strlen(head) - (indent ? 2 : 1)] = '\0';
    json_decref(rest);
    return head;
}

struct result_stream *result_stream_new(enum result_form form, const json_t *result,
                                        const struct findings *findings)
{
    struct result_stream *stream = alloc_array(1, sizeof *stream);

    stream->form = form;
    stream->findings = findings;
    stream->last_list = form == FORM_RECORD || form == FORM_CYCLES ? 1 : 2;
    if (form == FORM_CYCLES || form == FORM_STEPS) {
        stream->list = stream->last_list;
    } else {
        stream->punctuation = form == FORM_JSON ? &indented : &compact;
        stream->head = json_head(result, form == FORM_JSON);
    }
    return stream;
}

void result_stream_free(struct result_stream *stream)
{
    free(stream->head);
    free(stream);
}

static void add(struct text *out, const char *text)
{
    text_add(out, text, strlen(text));
}

static void add_value(struct text *out, const struct list_value *value, bool json)
{
    char digits[NUMBER_SIZE];
    size_t length =
        value->kind == VALUE_NUMBER ? number_format(digits, value->number, value->decimals) : 0;
    const char *quote = json && value->kind == VALUE_TEXT ? "\"" : "";

    while (value->decimals > 0 && length > 2 && digits[length - 1] == '0' &&
           digits[length - 2] != '.')
        length--;
    if (length > 0) {
        text_add(out, digits, length);
    } else if (*value->text) {
        add(out, quote);
        add(out, value->text);
        add(out, quote);
    } else if (json) {
        add(out, "null");
    }
}

static void begin_list(const struct result_stream *stream, const struct result_list *list,
                       struct text *out)
{
    if (stream->punctuation)
        text_addf(out, stream->punctuation->list_begins, list->key);
    for (size_t i = 0; !stream->punctuation && i < list->width; i++)
        text_addf(out, "%s%c", list->columns[i].key, i + 1 < list->width ? ',' : '\n');
}

static void add_row(const struct result_stream *stream, const struct result_list *list,
                    const struct list_value *values, struct text *out)
{
    const struct punctuation *json = stream->punctuation;
    bool basic = stream->form == FORM_RECORD && list == &cycle_list &&
                 spool_count(stream->findings->cycles) > RECORD_FULL_CYCLES;

    if (json) {
        add(out, stream->row > 0 ? "," : "");
        add(out, json->row_begins);
    }
    for (size_t i = 0; i < (basic ? CYCLE_BASIC_COLUMNS : list->width); i++) {
        add(out, i > 0 ? "," : "");
        if (json) {
            add(out, json->key_begins);
            add(out, list->columns[i].key);
            add(out, json->key_ends);
        }
        add_value(out, &values[i], json != NULL);
    }
    add(out, json ? json->row_ends : "\n");
}

bool result_stream_next(struct result_stream *stream, struct text *out, struct error *err)
{
    const struct punctuation *json = stream->punctuation;
    struct list_value values[LIST_MAX_COLUMNS];
    size_t enough = out->length + PIECE_BYTES;

    if (stream->head)
        add(out, stream->head);
    free(stream->head);
    stream->head = NULL;
    while (stream->list <= stream->last_list && out->length < enough) {
        const struct result_list *list = all_lists[stream->list];

        if (stream->row == 0)
            begin_list(stream, list, out);
        if (list->row(stream->findings, stream->row, values)) {
            add_row(stream, list, values, out);
            stream->row++;
            continue;
        }
        if (json)
            add(out, stream->row > 0 ? json->list_ends : "]");
        if (json && stream->list == stream->last_list)
            add(out, json->all_ends);
        stream->list++;
        stream->row = 0;
    }
    return findings_check(stream->findings, err);
}

bool result_write(FILE *out, enum result_form form, const json_t *result,
                  const struct findings *findings, struct error *err)
{
    struct result_stream *stream = result_stream_new(form, result, findings);
    struct text piece = { 0 };
    bool ok;

    while ((ok = result_stream_next(stream, &piece, err)) && piece.length > 0 &&
           fwrite(piece.data, piece.length, 1, out) == 1)
        piece.length = 0;
    text_free(&piece);
    result_stream_free(stream);
    return ok;
}

bool result_export_exists(const char *format)
{
    enum result_form form;

    return result_form_named(format, &form) || table_export_exists(format);
}

bool result_export(FILE *out, const char *format, const json_t *result,
                   const struct findings *findings, double sense_resistor, struct error *err)
{
    enum result_form form;

    return result_form_named(format, &form)
               ? result_write(out, form, result, findings, err)
               : table_export(out, format, result, sense_resistor, err);
}
