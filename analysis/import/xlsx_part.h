/* xlsx_part.h - one XML file in a workbook's archive, parsed a block at a time within limits. */
#ifndef ANALYSIS_IMPORT_XLSX_PART_H
#define ANALYSIS_IMPORT_XLSX_PART_H

#include "analysis/import/log_lines.h"

/* What one part may unpack to: in all, and beyond 16 MiB as a multiple of its packed size. */
#define WORKBOOK_MAX_PART_BYTES (2048LL << 20)
enum { WORKBOOK_MAX_RATIO = 200 };

struct zip;

/* Names come without their prefixes. Any of these may be NULL. */
struct xml_handlers {
    void (*start)(void *ctx, const char *name, const char **attributes);
    void (*end)(void *ctx, const char *name);
    void (*text)(void *ctx, const char *text, size_t length);
};

struct xlsx_part;

/* 0 if there is no such part. */
long long xlsx_part_size(struct zip *archive, const char *path);

/* Errors name the part, and the caller adds the workbook. Borrows all its arguments. */
struct xlsx_part *xlsx_part_open(struct zip *archive, const char *path,
                                 const struct xml_handlers *handlers, void *ctx, struct error *err);
void xlsx_part_free(struct xlsx_part *part);

/* Parses the next block. LINE_END once there is none. */
enum line_result xlsx_part_feed(struct xlsx_part *part, struct error *err);

/* Parses a whole part, unless *stop becomes true. */
bool xlsx_part_read(struct zip *archive, const char *path, const struct xml_handlers *handlers,
                    void *ctx, const bool *stop, struct error *err);

/* Its value, or "" if there is none of that name, whatever its prefix. */
const char *xml_attribute(const char **attributes, const char *name);

/* The remedies for a workbook that is damaged and for one that is too large. Return false. */
bool xlsx_damaged(struct error *err);
bool xlsx_too_large(struct error *err);

#endif
