#include "analysis/import/xlsx_part.h"

#include <expat.h>
#include <malloc.h>
#include <stdlib.h>
#include <zip.h>

#include "lib/alloc.h"

enum { BLOCK_BYTES = 32768, ALWAYS_UNPACKED = 16 << 20, PARSER_BYTES = 4 << 20 };

struct xlsx_part {
    const char *path;
    zip_file_t *file;
    XML_Parser parser;
    const struct xml_handlers *handlers;
    void *ctx;
    long long bytes_left;
    size_t memory;
    bool finished;
};

/* One bound on what expat allocates covers deep nesting, long tags and endless new names alike. Its
 * allocator takes no context, so this is the memory of the part whose parser is running. */
static _Thread_local size_t *parser_memory;

static void *bounded_realloc(void *old, size_t size)
{
    size_t others = *parser_memory - malloc_usable_size(old);
    void *fresh =
        size < PARSER_BYTES && others + size < PARSER_BYTES ? realloc(old, size + !size) : NULL;

    if (fresh)
        *parser_memory = others + malloc_usable_size(fresh);
    return fresh;
}

static void *bounded_malloc(size_t size)
{
    return bounded_realloc(NULL, size);
}

static void bounded_free(void *block)
{
    *parser_memory -= malloc_usable_size(block);
    free(block);
}

bool xlsx_damaged(struct error *err)
{
    return error_remedy(err, "The workbook is damaged. Export it again, or save it as CSV.");
}

bool xlsx_too_large(struct error *err)
{
    return error_remedy(err, "Export the records as CSV, which may be of any length.");
}

static const char *local_name(const char *name)
{
    const char *colon = strchr(name, ':');

    return colon ? colon + 1 : name;
}

const char *xml_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}

static void on_start(void *ctx, const char *name, const char **attributes)
{
    struct xlsx_part *part = ctx;

    if (part->handlers->start)
        part->handlers->start(part->ctx, local_name(name), attributes);
}

static void on_end(void *ctx, const char *name)
{
    struct xlsx_part *part = ctx;

    if (part->handlers->end)
        part->handlers->end(part->ctx, local_name(name));
}

static void on_text(void *ctx, const char *text, int length)
{
    struct xlsx_part *part = ctx;

    if (part->handlers->text)
        part->handlers->text(part->ctx, text, (size_t)length);
}

/* No workbook has one, and it is the only way to declare entities. */
static void on_doctype(void *ctx, const char *name __attribute__((unused)),
                       const char *system __attribute__((unused)),
                       const char *public __attribute__((unused)),
                       int has_subset __attribute__((unused)))
{
    XML_StopParser(((struct xlsx_part *)ctx)->parser, XML_FALSE);
}

long long xlsx_part_size(struct zip *archive, const char *path)
{
    zip_stat_t status;

    return zip_stat(archive, path, ZIP_FL_NOCASE, &status) == 0
               ? (long long)(status.size & INT64_MAX)
               : 0;
}

static bool check_size(const char *path, const zip_stat_t *status, struct error *err)
{
    if (status->size > WORKBOOK_MAX_PART_BYTES)
        error_set(err, ERROR_INPUT, "%s unpacks to %llu MiB, and the limit is %lld MiB", path,
                  (unsigned long long)status->size >> 20, WORKBOOK_MAX_PART_BYTES >> 20);
    else if (status->size > ALWAYS_UNPACKED &&
             status->size / WORKBOOK_MAX_RATIO > status->comp_size)
        error_set(err, ERROR_INPUT,
                  "%s unpacks to %llu MiB, which is over the limit of %d times its packed size",
                  path, (unsigned long long)status->size >> 20, WORKBOOK_MAX_RATIO);
    else
        return true;
    return xlsx_too_large(err);
}

struct xlsx_part *xlsx_part_open(struct zip *archive, const char *path,
                                 const struct xml_handlers *handlers, void *ctx, struct error *err)
{
    static const XML_Memory_Handling_Suite bounded = { bounded_malloc, bounded_realloc,
                                                       bounded_free };
    zip_stat_t status;
    bool listed = zip_stat(archive, path, ZIP_FL_NOCASE, &status) == 0;

    if (listed && !check_size(path, &status, err))
        return NULL;

    zip_file_t *file = listed ? zip_fopen_index(archive, status.index, 0) : NULL;
    if (!file) {
        error_set(err, ERROR_INPUT, "cannot unpack %s: %s", path, zip_strerror(archive));
        xlsx_damaged(err);
        return NULL;
    }

    struct xlsx_part *part = alloc_array(1, sizeof *part);
    *part = (struct xlsx_part){ path, file, NULL, handlers, ctx, (long long)status.size, 0, false };
    parser_memory = &part->memory;
    part->parser = XML_ParserCreate_MM(NULL, &bounded, NULL);
    if (!part->parser)
        abort();
    XML_SetUserData(part->parser, part);
    XML_SetElementHandler(part->parser, on_start, on_end);
    XML_SetCharacterDataHandler(part->parser, on_text);
    XML_SetStartDoctypeDeclHandler(part->parser, on_doctype);
    return part;
}

void xlsx_part_free(struct xlsx_part *part)
{
    if (!part)
        return;
    parser_memory = &part->memory;
    XML_ParserFree(part->parser);
    parser_memory = NULL;
    zip_fclose(part->file);
    free(part);
}

static const char *parse_fault(const struct xlsx_part *part)
{
    enum XML_Error code = XML_GetErrorCode(part->parser);

    if (code == XML_ERROR_NO_MEMORY)
        return "its tags are too long or nested too deeply";
    return code == XML_ERROR_ABORTED ? "it has a DOCTYPE" : XML_ErrorString(code);
}

enum line_result xlsx_part_feed(struct xlsx_part *part, struct error *err)
{
    char block[BLOCK_BYTES];
    const char *fault = NULL;

    if (part->finished)
        return LINE_END;

    zip_int64_t length = zip_fread(part->file, block, sizeof block);
    part->bytes_left -= length;
    part->finished = length == 0;
    parser_memory = &part->memory;
    if (length < 0)
        fault = zip_file_strerror(part->file);
    else if (part->bytes_left < 0)
        fault = "it is longer than the archive says";
    else if (XML_Parse(part->parser, block, (int)length, part->finished) != XML_STATUS_OK)
        fault = parse_fault(part);
    if (!fault)
        return LINE_READ;
    error_set(err, ERROR_INPUT, "cannot read %s: %s", part->path, fault);
    xlsx_damaged(err);
    return LINE_FAILED;
}

bool xlsx_part_read(struct zip *archive, const char *path, const struct xml_handlers *handlers,
                    void *ctx, const bool *stop, struct error *err)
{
    struct xlsx_part *part = xlsx_part_open(archive, path, handlers, ctx, err);
    enum line_result result = part ? LINE_READ : LINE_FAILED;

    while (result == LINE_READ && !*stop)
        result = xlsx_part_feed(part, err);
    xlsx_part_free(part);
    return result != LINE_FAILED;
}
