/* Steps in words. */
#include <math.h>
#include <string.h>

#include "daemon/plan/plan.h"
#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

static void describe_action(const struct step *step, char *out, size_t size)
{
    static const char *const plain[ACTION_COUNT] = {
        [ACTION_REST] = "rest",
        [ACTION_CALIBRATE] = "calibrate the current offset",
        [ACTION_LEAK_TEST] = "measure leakage",
        [ACTION_PROGRAM] = "write the tables to the EEPROM",
        [ACTION_SYNCHRONIZE] = "set the charge count to full",
    };

    if (!isnan(step->power))
        text_print(out, size, "%s at %s", action_name(step->action),
                   QUANTITY(step->power, UNIT_WATT));
    else if (!isnan(step->resistance))
        text_print(out, size, "discharge through %s", QUANTITY(step->resistance, UNIT_OHM));
    else if (step->action == ACTION_CHARGE && isnan(step->until_above))
        text_print(out, size, "charge at %s and %s", QUANTITY(step->current, UNIT_AMPERE),
                   QUANTITY(step->voltage, UNIT_VOLT));
    else if (step->action == ACTION_CHARGE || step->action == ACTION_DISCHARGE)
        text_print(out, size, "%s at %s", action_name(step->action),
                   QUANTITY(step->current, UNIT_AMPERE));
    else if (step->action == ACTION_HOLD)
        text_print(out, size, "hold at %s (up to %s)", QUANTITY(step->voltage, UNIT_VOLT),
                   QUANTITY(step->current, UNIT_AMPERE));
    else if (step->action == ACTION_SOAK)
        text_print(out, size, "soak at %s", QUANTITY(step->temperature, UNIT_CELSIUS));
    else
        text_print(out, size, "%s", plain[step->action] ? plain[step->action] : "");
}

const char *trial_name(enum trial trial)
{
    static const char *const names[TRIAL_COUNT] = {
        [TRIAL_FETS] = "opening the pack's FETs",
        [TRIAL_ISOLATION_RELAY] = "the isolation relay",
        [TRIAL_CHARGER_RELAY] = "the charger relay",
        [TRIAL_LOAD_CUT_OFF] = "the load's own cut-off",
    };

    return names[trial];
}

void step_describe(const struct step *step, char *out, size_t size)
{
    bool rests = step->action == ACTION_REST;
    const struct {
        const char *words;
        double value;
        enum unit unit;
    } ends[] = {
        { "for", step->duration > 0 ? step->duration : NAN, UNIT_SECOND },
        { "until", step->until_charge, UNIT_AMPERE_HOUR },
        /* Beside a voltage, the current only stands in for it. */
        { "until", isnan(step->until_above) ? step->until_current : NAN, UNIT_AMPERE },
        { rests ? "until above" : "until", step->until_above, UNIT_VOLT },
        { rests ? "until below" : "until", step->until_below, UNIT_VOLT },
        { "until above", step->until_hotter, UNIT_CELSIUS },
        { "until below", step->until_colder, UNIT_CELSIUS },
    };
    const char *joint = "";

    if (step->trial > TRIAL_OFFSET && step->trial != TRIAL_SMALL_CHARGE) {
        text_print(out, size, "test that %s stops a %s", trial_name(step->trial),
                   action_name(step->action));
        return;
    }
    describe_action(step, out, size);
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        if (isnan(ends[i].value))
            continue;
        size_t length = strlen(out);
        text_print(out + length, size - length, "%s %s %s", joint, ends[i].words,
                   QUANTITY(ends[i].value, ends[i].unit));
        joint = " or";
    }
}

void step_describe_phase(const struct step *step, char *out, size_t size)
{
    if (step->phase == PHASE_PREPARE || step->phase == PHASE_MEASURE || step->phase == PHASE_OCV ||
        step->phase == PHASE_VERIFY)
        text_print(out, size, "%s at %s", phase_name(step->phase),
                   QUANTITY(step->temperature, UNIT_CELSIUS));
    else if (step->cycles)
        text_print(out, size, "%s %d of %d",
                   step->phase == PHASE_STEPS ? "cycle" : phase_name(step->phase), step->cycle,
                   step->cycles);
    else
        text_print(out, size, "%s", phase_name(step->phase));
}
