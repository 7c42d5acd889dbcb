/* Any bytes as the parts of a workbook. A checksum would stop nearly every change to a whole
 * archive, so the archive is made here, of the pieces that form feeds separate. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <zip.h>

#include "analysis/import/log_file.h"
#include "lib/alloc.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct {
    const char *path, *usual;
} parts[] = {
    { "xl/1.xml", "<a/>" },
    { "xl/2.xml", "<a/>" },
    { "xl/strings.xml", "<a/>" },
    { "xl/styles.xml", "<a/>" },
    { "xl/workbook.xml", "<a><sheet name='record' id='1'/><sheet name='auxTemp' id='2'/></a>" },
    { "xl/_rels/workbook.xml.rels", "<a><Relationship Id='1' Type='/worksheet' Target='1.xml'/>"
                                    "<Relationship Id='2' Type='/worksheet' Target='/xl/2.xml'/>"
                                    "<Relationship Type='/sharedStrings' Target='strings.xml'/>"
                                    "<Relationship Type='/styles' Target='styles.xml'/></a>" },
};

static void pack(const char *at, const char *end, struct text *packed)
{
    zip_source_t *memory = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *archive = zip_open_from_source(memory, ZIP_TRUNCATE, NULL);
    char block[4096];

    zip_source_keep(memory);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const char *feed = memchr(at, '\f', (size_t)(end - at));
        struct span piece =
            at == end ? span_of(parts[i].usual) : (struct span){ at, feed ? feed : end };
        zip_source_t *source = zip_source_buffer(archive, piece.start, span_length(piece), 0);

        zip_set_file_compression(archive,
                                 (zip_uint64_t)zip_file_add(archive, parts[i].path, source, 0),
                                 ZIP_CM_STORE, 0);
        at = feed ? feed + 1 : end;
    }
    if (zip_close(archive) != 0 || zip_source_open(memory) != 0)
        abort();
    for (zip_int64_t length; (length = zip_source_read(memory, block, sizeof block)) > 0;)
        text_add(packed, block, (size_t)length);
    zip_source_close(memory);
    zip_source_free(memory);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct log_options options = { 0 };
    struct warnings warnings = { 0 };
    struct text packed = { 0 };
    struct sample sample;
    struct error err;

    if (!size)
        return 0;
    pack((const char *)data, (const char *)data + size, &packed);

    FILE *stream = fmemopen(packed.data, packed.length, "r");
    struct log_file *file = log_file_open(stream, "book", &options, NAN, &err);
    for (double time = 0; file && log_file_next(file, &sample, &err) == LINE_READ;) {
        if (!(sample.time >= time) || isinf(sample.time) || isinf(sample.charge))
            abort();
        time = sample.time;
    }
    if (file && !*log_file_summary(file).sheets)
        abort();
    if (file)
        log_file_warn(file, &warnings);
    warnings_free(&warnings);
    log_file_free(file);
    fclose(stream);
    text_free(&packed);
    return 0;
}
