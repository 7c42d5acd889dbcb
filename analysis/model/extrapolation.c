#include "analysis/model/extrapolation.h"

#include <math.h>

#include "lib/quantity.h"

/* So little beyond the data is not worth a warning. */
static const double temperature_margin = 3, current_margin = 0.1, state_margin = 0.01,
                    voltage_margin = 0.01, least_rate = 0.01;

static void note(struct extrapolation *extrapolation, enum beyond kind, double by, double value,
                 double limit, double temperature)
{
    if (by > extrapolation->worst[kind].by)
        extrapolation->worst[kind] = (struct excursion){ by, value, limit, temperature };
}

static void note_current(struct extrapolation *extrapolation, const struct model *model,
                         enum beyond kind, double current, double limit, double temperature)
{
    note(extrapolation, kind, current - limit * (1 + current_margin) - least_rate * model->capacity,
         current, limit, temperature);
}

void extrapolation_note(struct extrapolation *extrapolation, const struct model *model,
                        const struct model_state *state, double temperature, double voltage)
{
    const struct model_range *range = &model->range;
    double lowest = model_by_temperature(model, range->lowest_state, temperature);
    double full = model_full(model, INFINITY).state, capacity = model->capacity;

    note(extrapolation, BEYOND_COLD, range->temperature[0] - temperature_margin - temperature,
         temperature, range->temperature[0], temperature);
    note(extrapolation, BEYOND_WARM, temperature - temperature_margin - range->temperature[1],
         temperature, range->temperature[1], temperature);
    note_current(extrapolation, model, BEYOND_DISCHARGE, -state->current,
                 model_by_temperature(model, range->discharge, temperature), temperature);
    note_current(extrapolation, model, BEYOND_SUSTAINED, -state->sustained,
                 model_by_temperature(model, range->sustained, temperature), temperature);
    note_current(extrapolation, model, BEYOND_CHARGE, state->current, range->current[1],
                 temperature);
    note(extrapolation, BEYOND_DEPTH, lowest - state_margin - state->state,
         (full - state->state) * capacity, (full - lowest) * capacity, temperature);
    note(extrapolation, BEYOND_FULL, state->state - full - state_margin,
         (state->state - full) * capacity, 0, temperature);
    note(extrapolation, BEYOND_VOLTAGE, range->voltage[0] * (1 - voltage_margin) - voltage, voltage,
         range->voltage[0], temperature);
}

bool extrapolation_warn(const struct extrapolation *extrapolation, const struct model *model,
                        struct warnings *warnings)
{
    static const struct {
        const char *what, *data;
        enum unit unit;
        bool by_temperature;
    } words[BEYOND_COUNT] = {
        [BEYOND_COLD] = { "the cell is as cold as", "go down to", UNIT_CELSIUS, false },
        [BEYOND_WARM] = { "the cell is as warm as", "go up to", UNIT_CELSIUS, false },
        [BEYOND_DISCHARGE] = { "the load reaches", "go up to", UNIT_AMPERE, true },
        [BEYOND_SUSTAINED] = { "for minutes the mean load is", "go up to", UNIT_AMPERE, true },
        [BEYOND_CHARGE] = { "the charging current reaches", "go up to", UNIT_AMPERE, false },
        [BEYOND_DEPTH] = { "the discharge reaches", "end at", UNIT_AMPERE_HOUR, true },
        [BEYOND_FULL] = { "the load charges the cell past full by", NULL, UNIT_AMPERE_HOUR, false },
        [BEYOND_VOLTAGE] = { "the voltage falls to", "end at", UNIT_VOLT, false },
    };
    bool any = false;

    if (!model->range.known) {
        warnings_add(warnings, "the model has no [range], so this may be extrapolating");
        return true;
    }
    for (enum beyond kind = 0; kind < BEYOND_COUNT; kind++) {
        const struct excursion *worst = &extrapolation->worst[kind];
        bool local = words[kind].by_temperature;

        if (worst->by == 0)
            continue;
        any = true;
        if (!words[kind].data)
            warnings_add(warnings, "extrapolating: %s %s; check the sign of the current",
                         words[kind].what, QUANTITY(worst->value, words[kind].unit));
        else
            warnings_add(warnings, "extrapolating: %s %s, and the model's data%s%s %s %s",
                         words[kind].what, QUANTITY(worst->value, words[kind].unit),
                         local ? " at " : "",
                         local ? QUANTITY(round(worst->temperature), UNIT_CELSIUS) : "",
                         words[kind].data, QUANTITY(worst->limit, words[kind].unit));
    }
    return any;
}
