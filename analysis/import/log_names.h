/* log_names.h - what a column's name means, whoever wrote it: a quantity or its symbol, words that
 * qualify it and a unit, in any order and with any punctuation. */
#ifndef ANALYSIS_IMPORT_LOG_NAMES_H
#define ANALYSIS_IMPORT_LOG_NAMES_H

#include "analysis/import/log_dialects.h"
#include "analysis/import/log_values.h"

/* How well a name fits a role. Names that are understood in every word rank above these. */
enum {
    RANK_NONE,
    RANK_HINT,      /* it holds the quantity's name, and may mean something else; never used */
    RANK_UNIT_ONLY, /* only its unit fits */
    RANK_LOOSE,     /* the quantity and the unit fit, and some other word is unknown */
};

struct name_fit {
    int rank;
    struct log_unit unit; /* its scale is 0 if the name has none */
};

/* The key of a name without a hint at the format such as "(hh:mm:ss)". */
struct short_text log_name_key(const char *name);

struct name_fit log_name_fit(const char *name, const char *key, enum role role);

/* The unit that ends a name such as "Ibat (mA)", "Ibat/mA" or "ibat_ma". */
struct log_unit log_name_unit(const char *name, enum role role);

/* Of a current: 1 for a name such as "Ichg", -1 for one such as "Load Current", and otherwise 0. */
int log_name_direction(const char *key);

/* The power of ten in a unit such as "(10 mA)" or "[0.1°C]"; 1 if there is none. */
double log_name_multiple(const char *name, enum role role);

#endif
