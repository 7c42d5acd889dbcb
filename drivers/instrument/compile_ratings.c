/* An output's ratings and accuracy. */
#include "drivers/instrument/compile.h"

#include <math.h>
#include <stddef.h>

#include "lib/alloc.h"

#define FIGURE(name) #name, offsetof(struct capability, name)

static const struct rating {
    const char *key;
    size_t offset;
    enum unit unit;
    double lowest, highest;
    const char
        *fallback; /* a setting's accuracy holds for the reading too, unless that has its own */
} ratings[] = {
    { FIGURE(max_voltage), UNIT_VOLT, 0, 2000, NULL },
    { FIGURE(min_current), UNIT_AMPERE, 0, 2000, NULL },
    { FIGURE(max_current), UNIT_AMPERE, 0, 2000, NULL },
    { FIGURE(voltage_step), UNIT_VOLT, 1e-9, 1, NULL },
    { FIGURE(current_step), UNIT_AMPERE, 1e-12, 1, NULL },
    { FIGURE(current_error), UNIT_AMPERE, 0, 1, NULL },
    { FIGURE(current_error_gain), UNIT_FRACTION, 0, 0.1, NULL },
    { FIGURE(voltage_error), UNIT_VOLT, 0, 1, NULL },
    { FIGURE(voltage_error_gain), UNIT_FRACTION, 0, 0.1, NULL },
    { FIGURE(read_current_error), UNIT_AMPERE, 0, 1, "current_error" },
    { FIGURE(read_current_gain), UNIT_FRACTION, 0, 0.1, "current_error_gain" },
    { FIGURE(read_voltage_error), UNIT_VOLT, 0, 1, "voltage_error" },
    { FIGURE(read_voltage_gain), UNIT_FRACTION, 0, 0.1, "voltage_error_gain" },
    { FIGURE(read_current_step), UNIT_AMPERE, 1e-12, 1, NULL },
    { FIGURE(temperature_error), UNIT_CELSIUS, 0, 10, NULL },
    { FIGURE(backstop_tolerance), UNIT_VOLT, 0, 5, NULL },
    { FIGURE(backstop_current_tolerance), UNIT_AMPERE, 0, 5, NULL },
    { FIGURE(overshoot), UNIT_FRACTION, 0, 10, NULL },
    { FIGURE(min_temperature), UNIT_CELSIUS, -200, 400, NULL },
    { FIGURE(max_temperature), UNIT_CELSIUS, -200, 400, NULL },
    { FIGURE(off_leak), UNIT_AMPERE, 0, 10, NULL },
};

static double *figure_in(struct capability *can, const struct rating *rating)
{
    return (void *)((char *)can + rating->offset);
}

struct capability capability_unknown(void)
{
    struct capability can = { .longest_timer = NAN };

    for (size_t i = 0; i < COUNT_OF(ratings); i++)
        *figure_in(&can, &ratings[i]) = NAN;
    return can;
}

/* How many files outrank the one that has the key. */
static size_t depth_of(const struct scope *scope, const char *key)
{
    struct place place = scope_find(scope, key);
    size_t depth = 0;

    while (depth < scope->layers->count &&
           !(place.entry && place.file == scope->layers->files[depth]))
        depth++;
    return depth;
}

bool compile_ratings(const struct scope *scope, struct capability *can)
{
    *can = capability_unknown();
    for (const struct rating *rating = ratings; rating < ratings + COUNT_OF(ratings); rating++) {
        const char *key = rating->key;
        if (rating->fallback && depth_of(scope, rating->fallback) < depth_of(scope, key))
            key = rating->fallback;
        if (!scope_quantity(scope, key, rating->unit, rating->lowest, rating->highest,
                            figure_in(can, rating)))
            return false;
    }
    return true;
}
