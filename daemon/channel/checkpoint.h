/* checkpoint.h - what a run must remember to go on after the process has died. Each part names its
 * own members. */
#ifndef DAEMON_CHANNEL_CHECKPOINT_H
#define DAEMON_CHANNEL_CHECKPOINT_H

#include <jansson.h>
#include <stddef.h>

enum field_type { FIELD_BOOL, FIELD_INT, FIELD_REAL, FIELD_HEX, FIELD_TEXT };

/* Stored in databases: a field may be added, never renamed. A list ends with a NULL name. */
struct field {
    const char *name;
    enum field_type type;
    size_t offset, size;
};

#define FIELD(name, type, owner, member)                                                           \
    {                                                                                              \
        name, type, offsetof(struct owner, member), sizeof(((struct owner *)NULL)->member)         \
    }

struct checkpoint;

/* stored may be NULL. */
struct checkpoint *checkpoint_new(const json_t *stored);
void checkpoint_free(struct checkpoint *checkpoint);

/* Sets the owner's fields to what was stored; one that is absent keeps its value. The owner must
 * outlive every later call of checkpoint_text(). */
void checkpoint_include(struct checkpoint *checkpoint, const struct field *fields, void *owner);

/* JSON, which the caller frees. What was stored and nobody has included is kept. */
char *checkpoint_text(struct checkpoint *checkpoint);

/* FNV-1a, for values that a checkpoint need only recognize. */
int checkpoint_hash(int hash, const void *bytes, size_t length);

#endif
