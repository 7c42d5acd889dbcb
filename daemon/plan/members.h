/* members.h - the members of a struct to and from JSON, exactly, as a table declares them. */
#ifndef DAEMON_PLAN_MEMBERS_H
#define DAEMON_PLAN_MEMBERS_H

#include <jansson.h>

#include "lib/error.h"

enum member_type {
    MEMBER_BOOL,
    MEMBER_INT,    /* or an enum */
    MEMBER_DOUBLE, /* NAN is null; the infinities are "inf" and "-inf" */
    MEMBER_NEEDED, /* a double without which nothing is safe: never absent, never NAN */
    MEMBER_TEXT,   /* an array of char */
    MEMBER_LIST,   /* struct value_list */
};

/* A table of these ends with a NULL key. */
struct member {
    const char *key;
    size_t offset, size;
    enum member_type type;
    int least, most; /* for MEMBER_INT */
};

/* Bit for bit, so that NAN equals NAN. */
bool members_equal(const struct member *table, const void *a, const void *b);
void members_copy(const struct member *table, void *to, const void *from);

/* An object of the members that differ from those of base; of all, if base is NULL. */
json_t *members_json(const struct member *table, const void *from, const void *base);

/* Sets the members that the object has. `whole` says that it was written without a base. An
 * unknown key is an error, since it may be a limit that this release would not keep. */
bool members_read(const struct member *table, const json_t *object, bool whole, void *to,
                  struct error *err);

#endif
