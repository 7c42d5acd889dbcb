/* setting_table.h - how the keys of a profile are declared, and those that procedures share. */
#ifndef DAEMON_PLAN_SETTING_TABLE_H
#define DAEMON_PLAN_SETTING_TABLE_H

#include "daemon/plan/envelope.h"

enum setting_type {
    SETTING_KIND,
    SETTING_CHEMISTRY,
    SETTING_NAME,
    SETTING_LAYOUT,
    SETTING_SWITCH,
    SETTING_COUNT,
    SETTING_QUANTITY,
    SETTING_LIST,
    SETTING_CAPACITY,   /* a charge, or a share of the rated capacity */
    SETTING_LOAD,       /* a current, or a resistance across the nominal voltage */
    SETTING_PER_MINUTE, /* kept per second */
    SETTING_SENTENCES,  /* repeats; left for the plan to read */
};

struct setting {
    const char *section, *key;
    enum setting_type type;
    enum unit unit;
    size_t offset; /* in struct profile */
    /* The default, as it would be typed. NULL: the key is required. Empty: a quantity is NAN, a
     * list is empty, and a limit is the chemistry's. */
    const char *fallback;
    enum range range;
    double least, most; /* for RANGE_FIXED */
};

#define HOUR 3600.0
#define DAY (24 * HOUR)

/* For the rows of a table of settings. */
#define AT(field) offsetof(struct profile, field)
#define WORD(type, field) type, UNIT_NONE, AT(field)
#define NUMBER(unit, field) SETTING_QUANTITY, unit, AT(field)
#define FROM(least, most) RANGE_FIXED, least, most
#define WITHIN(range) range, 0, 0
#define ANY WITHIN(RANGE_FIXED)
#define REQUIRED NULL

/* Rows that are the same in several procedures. */
#define SAMPLE_INTERVAL_SETTING                                                                    \
    {                                                                                              \
        "procedure", "sample_interval", NUMBER(UNIT_SECOND, sample_interval), "15 s",              \
            FROM(1, HOUR)                                                                          \
    }
#define SOAK_SETTING                                                                               \
    {                                                                                              \
        "procedure", "soak", NUMBER(UNIT_SECOND, soak), "30 min", FROM(0, 2 * DAY)                 \
    }
#define STORAGE_SETTING                                                                            \
    {                                                                                              \
        "procedure", "storage", NUMBER(UNIT_FRACTION, storage), "50 %", FROM(0.1, 0.9)             \
    }

enum { MAX_SETTINGS = 80 };

extern const struct setting kind_setting;

/* Lists the keys of a procedure in the order in which they are read, since later ones depend on
 * earlier. Returns how many there are. */
size_t settings_of(const struct procedure *kind, const struct setting *list[MAX_SETTINGS]);

#endif
