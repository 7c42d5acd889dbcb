/* option_values.h - options that hold a quantity, checked against a range. */
#ifndef CLI_OPTION_VALUES_H
#define CLI_OPTION_VALUES_H

#include "cli/cli.h"
#include "lib/quantity.h"

struct value_rule {
    const char *option;
    enum unit unit;
    double least, most;
};

/* Errors name the option. */
bool option_parse(const struct value_rule *rule, const char *text, double *value,
                  struct error *err);

/* Leaves the value as it is if the option was not given. */
bool option_read(const struct cli_args *args, struct value_rule rule, double *value,
                 struct error *err);

/* An error if both options were given. */
bool options_exclude(const struct cli_args *args, const char *one, const char *other,
                     struct error *err);

#endif
