#include "daemon/channel/top_up.h"

#include <math.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/bench_report.h"
#include "daemon/channel/meter.h"
#include "daemon/plan/builder.h"
#include "daemon/plan/procedure.h"

/* Volts above the limit that trips, once the cell has had so many seconds to rebound. */
#define NEARLY_FLAT 0.12
#define REBOUND_TIME 120.0
/* Enough for the leak in so many hours. A cell that needs it so often has a leak of its own. */
#define HOURS 3.0
#define LEAST_SHARE 0.003
#define MOST_SHARE 0.05
#define RATE 0.1
enum { MOST_TOP_UPS = 3 };

bool top_up_is_due(const struct parts *parts, const struct run *run, struct step *charge)
{
    const struct step *step = run_step(run);
    const struct profile *profile = run->profile;
    const struct reading *reading = meter_reading(parts->meter);

    if (parts->monitor || !profile->envelope.chargeable || !profile->kind->cycles ||
        !(reading->voltage < profile->limits.min_voltage + NEARLY_FLAT) ||
        !(reading->voltage > profile->limits.min_voltage) || !isnan(step->current) ||
        step->phase == PHASE_PREFLIGHT ||
        sequencer_elapsed(&run->sequencer, reading->time) < REBOUND_TIME ||
        run->sequencer.interludes >= MOST_TOP_UPS)
        return false;

    *charge = step_blank(ACTION_CHARGE);
    charge->phase = PHASE_PREPARE;
    charge->cycle = step->cycle;
    charge->cycles = step->cycles;
    charge->temperature = step->temperature;
    charge->time_left = step->time_left;
    charge->current = fmin(RATE * profile->capacity, largest_current(run->plan, SIDE_CHARGER));
    charge->voltage = profile->envelope.max_voltage;
    charge->until_charge =
        fmin(fmax(HOURS * possible_leak(parts->config), LEAST_SHARE * profile->capacity),
             MOST_SHARE * profile->capacity);
    charge->duration = 2 * 3600 * charge->until_charge / charge->current;
    charge->time_limit = 2 * charge->duration;
    /* A profile that never charges has not had its charger tried. */
    return charge->current > 0;
}
