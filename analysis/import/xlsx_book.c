#include "analysis/import/xlsx_book.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <zip.h>

#include "lib/alloc.h"
#include "lib/spool.h"

enum { FORMAT_IDS = 1024 };

/* The state of whichever part is being read. */
struct loader {
    struct xlsx_book *book;
    struct error *err;
    bool failed;
    char strings_path[128], styles_path[128];
    unsigned char custom_formats[FORMAT_IDS];
    bool in_styles, in_text, in_phonetics;
    struct cell_text string;
};

void cell_text_add(struct cell_text *cell, const char *text, size_t length)
{
    for (size_t i = 0; i < length && cell->length + 1 < sizeof cell->value.text; i++) {
        /* These would be taken for the table's own marks. */
        cell->value.text[cell->length++] = (unsigned char)text[i] < ' ' ? ' '
                                           : text[i] == '"'             ? '\''
                                                                        : text[i];
    }
    cell->value.text[cell->length] = '\0';
}

static void exceed(struct loader *loader, const char *things, int limit)
{
    error_set(loader->err, ERROR_INPUT, "it has more than the limit of %d %s", limit, things);
    loader->failed = !xlsx_too_large(loader->err);
}

static void on_workbook(void *ctx, const char *name, const char **attributes)
{
    struct loader *loader = ctx;
    struct xlsx_book *book = loader->book;

    if (strcmp(name, "workbookPr") == 0)
        book->from_1904 = key_listed("1|true", xml_attribute(attributes, "date1904"));
    if (strcmp(name, "sheet") != 0)
        return;
    if (book->sheet_count == XLSX_MAX_SHEETS) {
        exceed(loader, "sheets", XLSX_MAX_SHEETS);
        return;
    }

    struct xlsx_sheet_entry *sheet = &book->sheets[book->sheet_count++];
    sheet->name = span_text(span_of(xml_attribute(attributes, "name")));
    if (!*sheet->name.text)
        text_print(sheet->name.text, sizeof sheet->name.text, "%zu", book->sheet_count);
    text_print(sheet->id, sizeof sheet->id, "%s", xml_attribute(attributes, "id"));
}

static void on_relation(void *ctx, const char *name, const char **attributes)
{
    struct loader *loader = ctx;
    const char *target = xml_attribute(attributes, "Target");
    const char *type = strrchr(xml_attribute(attributes, "Type"), '/');
    char path[sizeof loader->styles_path];

    if (strcmp(name, "Relationship") != 0 || !type)
        return;
    text_print(path, sizeof path, "%s%s", *target == '/' ? "" : "xl/", target + (*target == '/'));
    if (strcmp(type, "/sharedStrings") == 0)
        memcpy(loader->strings_path, path, sizeof path);
    if (strcmp(type, "/styles") == 0)
        memcpy(loader->styles_path, path, sizeof path);
    for (size_t i = 0; strcmp(type, "/worksheet") == 0 && i < loader->book->sheet_count; i++)
        if (strcmp(loader->book->sheets[i].id, xml_attribute(attributes, "Id")) == 0)
            memcpy(loader->book->sheets[i].path, path, sizeof path);
}

/* Letters in quotes, after a backslash and in brackets, but for [h], [m] and [s], are no codes. */
static enum cell_format format_of_code(const char *code)
{
    bool day = false, time = false;

    for (const char *at = code; *at; at++) {
        int letter = tolower((unsigned char)*at);

        if (letter == '"')
            at = strchr(at + 1, '"');
        else if (letter == '[' && !strchr("hmsHMS", at[1]))
            at = strchr(at, ']');
        else if (strchr("\\_*", letter) && at[1])
            at++;
        day = day || letter == 'y' || letter == 'd';
        time = time || letter == 'h' || letter == 's';
        if (!at)
            break;
    }
    return day ? (time ? FORMAT_DAY_AND_TIME : FORMAT_DAY) : time ? FORMAT_TIME : FORMAT_NUMBER;
}

/* The numbers are those of ECMA-376, part 1, 18.8.30. */
static enum cell_format built_in_format(unsigned long id)
{
    if ((id >= 14 && id <= 17) || (id >= 27 && id <= 31) || id == 36 || (id >= 50 && id <= 58))
        return FORMAT_DAY;
    if ((id >= 18 && id <= 21) || (id >= 32 && id <= 35) || (id >= 45 && id <= 47))
        return FORMAT_TIME;
    return id == 22 ? FORMAT_DAY_AND_TIME : FORMAT_NUMBER;
}

static void on_style(void *ctx, const char *name, const char **attributes)
{
    struct loader *loader = ctx;
    struct xlsx_book *book = loader->book;
    unsigned long id = strtoul(xml_attribute(attributes, "numFmtId"), NULL, 10);

    if (strcmp(name, "cellXfs") == 0)
        loader->in_styles = true;
    else if (strcmp(name, "numFmt") == 0 && id < FORMAT_IDS)
        loader->custom_formats[id] = format_of_code(xml_attribute(attributes, "formatCode"));
    else if (strcmp(name, "xf") == 0 && loader->in_styles && book->style_count < XLSX_MAX_STYLES)
        book->formats[book->style_count++] = id < FORMAT_IDS ? loader->custom_formats[id] : 0;
}

static void after_style(void *ctx, const char *name)
{
    if (strcmp(name, "cellXfs") == 0)
        ((struct loader *)ctx)->in_styles = false;
}

static void keep_string(struct loader *loader)
{
    struct spool *strings = loader->book->strings;

    spool_add(strings, &loader->string.value);
    if (spool_count(strings) > XLSX_MAX_STRINGS)
        exceed(loader, "shared strings", XLSX_MAX_STRINGS);
    if (!spool_failure(strings))
        return;
    error_set(loader->err, ERROR_FAILED, "cannot keep its strings in %s: %s", scratch_folder(),
              strerror(spool_failure(strings)));
    loader->failed = !error_remedy(loader->err, "Set TMPDIR to a folder that has room.");
}

static void on_string(void *ctx, const char *name, const char **attributes __attribute__((unused)))
{
    struct loader *loader = ctx;

    if (strcmp(name, "si") == 0)
        loader->string = (struct cell_text){ 0 };
    loader->in_phonetics = loader->in_phonetics || strcmp(name, "rPh") == 0;
    loader->in_text = strcmp(name, "t") == 0 && !loader->in_phonetics;
}

static void after_string(void *ctx, const char *name)
{
    struct loader *loader = ctx;

    loader->in_text = false;
    if (strcmp(name, "rPh") == 0)
        loader->in_phonetics = false;
    if (strcmp(name, "si") == 0 && !loader->failed)
        keep_string(loader);
}

static void on_string_text(void *ctx, const char *text, size_t length)
{
    struct loader *loader = ctx;

    if (loader->in_text)
        cell_text_add(&loader->string, text, length);
}

static bool load(struct loader *loader, const char *path, struct xml_handlers handlers)
{
    return !*path || (xlsx_part_read(loader->book->archive, path, &handlers, loader,
                                     &loader->failed, loader->err) &&
                      !loader->failed);
}

static bool load_all(struct xlsx_book *book, struct error *err)
{
    struct loader loader = { .book = book, .err = err };

    if (!xlsx_part_size(book->archive, "xl/workbook.xml")) {
        error_set(err, ERROR_INPUT, "this is a zip archive, not an .xlsx workbook");
        return error_remedy(err, "Unpack the log, or export it as .xlsx or CSV.");
    }
    for (unsigned id = 0; id < FORMAT_IDS; id++)
        loader.custom_formats[id] = built_in_format(id);
    return load(&loader, "xl/workbook.xml", (struct xml_handlers){ .start = on_workbook }) &&
           load(&loader, "xl/_rels/workbook.xml.rels",
                (struct xml_handlers){ .start = on_relation }) &&
           load(&loader, loader.styles_path,
                (struct xml_handlers){ on_style, after_style, NULL }) &&
           load(&loader, loader.strings_path,
                (struct xml_handlers){ on_string, after_string, on_string_text });
}

struct xlsx_book *xlsx_book_open(int fd, const char *name, struct error *err)
{
    struct xlsx_book *book = alloc_array(1, sizeof *book);
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0), code;

    book->name = name;
    book->strings = spool_new(sizeof(struct short_text));
    lseek(copy, 0, SEEK_SET);
    book->archive = zip_fdopen(copy, 0, &code);
    if (!book->archive) {
        close(copy);
        error_set(err, ERROR_INPUT, "this is not a text file, and not a complete workbook");
        xlsx_damaged(err);
    }
    if (book->archive && load_all(book, err))
        return book;
    xlsx_book_free(book);
    return NULL;
}

void xlsx_book_free(struct xlsx_book *book)
{
    if (!book)
        return;
    if (book->archive)
        zip_discard(book->archive);
    spool_free(book->strings);
    free(book);
}

bool xlsx_book_string(struct xlsx_book *book, size_t index, struct short_text *text)
{
    struct cached_string *cached = &book->cache[index % XLSX_CACHED_STRINGS];

    if (index >= spool_count(book->strings) ||
        (cached->number != index + 1 && !spool_get(book->strings, index, &cached->text)))
        return false;
    cached->number = index + 1;
    *text = cached->text;
    return true;
}
