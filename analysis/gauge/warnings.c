#include "analysis/gauge/warnings.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"

void warnings_add(struct warnings *list, const char *format, ...)
{
    char text[700];
    va_list args;

    if (!list)
        return;
    va_start(args, format);
    text_vprint(text, sizeof text, format, args);
    va_end(args);

    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->texts[i], text) == 0)
            return;
    list->texts = alloc_resize(list->texts, list->count + 1, sizeof *list->texts);
    list->texts[list->count++] = alloc_string(text);
}

void warnings_free(struct warnings *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->texts[i]);
    free(list->texts);
    *list = (struct warnings){ 0 };
}
