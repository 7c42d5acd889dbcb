#include "daemon/channel/leak_guard.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/guard.h"
#include "daemon/channel/known_cell.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* Real seconds. */
#define RELEASE_TIME 600.0
/* Until the monitor's reading has caught up with the FETs. */
#define SWITCHING_TIME 5.0

struct leak_guard {
    const struct parts *parts;
    struct advice remedy;
    double leave_until;
};

struct leak_guard *leak_guard_new(const struct parts *parts)
{
    struct leak_guard *guard = alloc_array(1, sizeof *guard);

    *guard = (struct leak_guard){ .parts = parts, .leave_until = -INFINITY };
    guard->remedy = advice_for(
        parts, "To use the pack, run `cellbench reset` and disconnect it within 10 minutes.");
    return guard;
}

void leak_guard_free(struct leak_guard *guard)
{
    free(guard);
}

const char *leak_guard_reason(void)
{
    return "the pack's FETs are open, so that the instruments cannot drain it";
}

const char *leak_guard_remedy(const struct leak_guard *guard)
{
    return guard->remedy.text;
}

static bool has_leaking_pack(const struct parts *parts)
{
    return known_cell_leak(parts->known_cell) > 0 && meter_pack_is_present(parts->meter);
}

bool leak_guard_is_holding(const struct leak_guard *guard)
{
    const struct parts *parts = guard->parts;

    return *parts->state == STATE_IDLE && has_leaking_pack(parts) &&
           meter_reading(parts->meter)->protector & PROTECTOR_DISABLED;
}

void leak_guard_tick(struct leak_guard *guard)
{
    const struct parts *parts = guard->parts;
    double now = clock_now(parts->clock);

    if (now < guard->leave_until || !has_leaking_pack(parts) || leak_guard_is_holding(guard) ||
        !outputs_off(parts->outputs) || !outputs_settled(parts->outputs))
        return;
    guard->leave_until = now + SWITCHING_TIME;
    guard_demand(parts->guard, &(struct demand){ .fets = FETS_OPEN, .urgent = true });
    logbook_event(parts->logbook, EVENT_NOTE, "isolated", leak_guard_remedy(guard),
                  "the pack's FETs were opened, because the instruments draw %s while off",
                  QUANTITY(round(known_cell_leak(parts->known_cell) * 1e4) / 1e4, UNIT_AMPERE));
}

void leak_guard_release(struct leak_guard *guard)
{
    guard->leave_until = clock_now(guard->parts->clock) + RELEASE_TIME;
}
