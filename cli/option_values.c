#include "cli/option_values.h"

bool option_parse(const struct value_rule *rule, const char *text, double *value, struct error *err)
{
    if (!quantity_parse(text, rule->unit, value, err))
        return error_prefix(err, "--%s", rule->option);
    if (*value >= rule->least && *value <= rule->most)
        return true;
    error_set(err, ERROR_INPUT, "--%s: %s is out of range", rule->option,
              QUANTITY(*value, rule->unit));
    return error_remedy(err, "Give a value from %s to %s.", QUANTITY(rule->least, rule->unit),
                        QUANTITY(rule->most, rule->unit));
}

bool option_read(const struct cli_args *args, struct value_rule rule, double *value,
                 struct error *err)
{
    const char *text = cli_value(args, rule.option);

    return !text || option_parse(&rule, text, value, err);
}

bool options_exclude(const struct cli_args *args, const char *one, const char *other,
                     struct error *err)
{
    if (!cli_value(args, one) || !cli_value(args, other))
        return true;
    error_set(err, ERROR_INPUT, "--%s and --%s cannot both be given", one, other);
    return error_remedy(err, "Leave one of them out.");
}
