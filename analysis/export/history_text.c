#include "analysis/export/history_text.h"

#include <string.h>

#include "analysis/export/readable.h"
#include "lib/json.h"

void history_describe(struct text *out, const json_t *entry)
{
    const char *kind = string_in(entry, "kind"), *text = string_in(entry, "text");
    const char *previous = string_in(entry, "previous");
    const char *what = strcmp(kind, "cell") == 0 ? "Cell ID" : "Operator";

    if (strcmp(kind, "note") == 0)
        text_addf(out, "%s", text);
    else if (*previous)
        text_addf(out, "%s corrected from \"%s\" to \"%s\".", what, previous, text);
    else
        text_addf(out, "%s set to \"%s\".", what, text);
}

static void print_entry(FILE *out, const json_t *entry)
{
    const char *by = string_in(entry, "by");
    struct text words = { 0 };

    history_describe(&words, entry);
    fprintf(out, "  %s%s%s\n", readable_date(number_in(entry, "unix_time_s")).text, *by ? ", " : "",
            by);
    for (char *rest = words.data, *line; (line = strsep(&rest, "\n"));)
        fprintf(out, "    %.*s\n", (int)strcspn(line, "\r"), line);
    text_free(&words);
}

void history_print(FILE *out, const json_t *result)
{
    const json_t *history = json_object_get(result, "history");
    size_t count = json_array_size(history);

    if (count == 0 || (count == 1 && *string_in(result, "operator")))
        return;
    fputs("\nNotes and corrections\n", out);
    for (size_t i = 0; i < count; i++)
        print_entry(out, json_array_get(history, i));
}
