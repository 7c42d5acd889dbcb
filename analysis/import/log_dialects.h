/* log_dialects.h - what cyclers call their columns, units and modes. */
#ifndef ANALYSIS_IMPORT_LOG_DIALECTS_H
#define ANALYSIS_IMPORT_LOG_DIALECTS_H

#include <stddef.h>

#include "lib/sample.h"

enum role {
    ROLE_TIME,
    ROLE_VOLTAGE,
    ROLE_CURRENT,
    /* Counters of charge. The first that a log has is used. */
    ROLE_NET,
    ROLE_CHARGED,
    ROLE_DISCHARGED,
    ROLE_CAPACITY, /* has no sign, and grows whichever way the current flows */
    ROLE_ACR,
    ROLE_TEMPERATURE,
    ROLE_CHAMBER,
    ROLE_STEP,
    ROLE_DATE,
    ROLE_MODE,
    ROLE_LABEL,
    ROLE_STEP_TIME, /* since the step began */
    ROLE_CLOCK,     /* the time of day, beside a date that has none */
    ROLE_DRAIN,     /* the current out of the cell, where ROLE_CURRENT is only that into it */
    /* These cannot be mapped. But for the cycle and the power, they are only in our own exports. */
    ROLE_PHASE,
    ROLE_CYCLE,
    ROLE_SET_POINT,
    ROLE_FLAGS,
    ROLE_POWER, /* only to check the current */
    ROLE_COUNT
};

/* As in a column mapping. Ends in NULL. */
extern const char *const role_names[ROLE_COUNT + 1];

/* A value in the project's unit is scale times the written one, plus offset. */
struct log_unit {
    double scale, offset;
    const char *name; /* NULL for a role that has no unit */
};

/* key is as from span_key(). A role that has no unit takes "" and BDF's "1". */
bool log_unit_find(enum role role, const char *key, struct log_unit *unit);
/* The unit whose scale is within 10 % of that. */
bool log_unit_near(enum role role, double scale, struct log_unit *unit);
/* Such as "A, mA or uA", or NULL for a role that has no unit. */
const char *log_unit_examples(enum role role);

/* Names are keys, as from span_key(), with '|' between alternatives, best first. A '#' stands for
 * a number. A unit may follow a name in the file; "=UNIT" says what is meant when none does. */
struct dialect {
    const char *name;
    const char *signature; /* one of these columns must be there; NULL for any file */
    const char *columns[ROLE_COUNT];
    const char *start_key;      /* begins the line above the table that holds the start's date */
    const char *implied_header; /* for files without one; they are known by their modes */
    bool signed_current;        /* this maker always writes a charge as positive */
    bool nested;                /* rows that are indented less than the header are summaries */
};

/* In the order in which they are tried. The last is for any table. */
extern const struct dialect log_dialects[];
extern const size_t log_dialect_count;

/* All take a key, and give the unknown value for one that they do not know. */
enum action log_mode_named(const char *key);
enum mark log_label_named(const char *key);
enum phase log_phase_named(const char *key);

#endif
