#include "daemon/channel/waking.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/bench/resolution.h"
#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* As a share of the capacity in an hour; but no less than the charger can be relied on to give. */
#define WAKING_RATE 0.02
/* Real seconds: with the charger on, and in all. */
#define WAKING_TIME 3.0
#define PATIENCE 30.0
#define ABOVE_PROTECTOR 0.1

struct waking {
    const struct parts *parts;
    const struct run *run;
    double began, on_since;
};

struct waking *waking_new(const struct parts *parts, const struct run *run)
{
    struct waking *waking = alloc_array(1, sizeof *waking);

    *waking = (struct waking){ parts, run, NAN, NAN };
    return waking;
}

void waking_free(struct waking *waking)
{
    free(waking);
}

bool waking_is_allowed(const struct waking *waking, double cell_voltage, struct error *err)
{
    const struct parts *parts = waking->parts;
    const struct limits *envelope = &waking->run->profile->envelope;
    double least =
        fmax(envelope->min_voltage, parts->config->family->under_voltage + ABOVE_PROTECTOR);
    double air = parts->chamber ? chamber_air(parts->chamber) : NAN;

    if (!meter_is_asleep(parts->meter)) {
        error_set(err, ERROR_FAILED, "channel %s has no sleeping monitor", parts->config->name);
        return error_remedy(err, "%s",
                            advice_for(parts, "Use `cellbench resume` without a voltage.").text);
    }
    if (!(cell_voltage >= least && cell_voltage <= envelope->max_voltage)) {
        error_set(err, ERROR_INPUT, "a cell at %s must not be charged: it must be from %s to %s",
                  QUANTITY(cell_voltage, UNIT_VOLT), QUANTITY(least, UNIT_VOLT),
                  QUANTITY(envelope->max_voltage, UNIT_VOLT));
        return error_remedy(err, "Measure at the cell itself, not at the pack's terminals. Do not "
                                 "use a cell that has been deeply discharged.");
    }
    if (!envelope->chargeable || parts->config->charger.device == CONFIG_NONE ||
        air < envelope->min_charge_temperature || air > envelope->max_charge_temperature) {
        error_set(err, ERROR_FAILED,
                  "this cell cannot be charged on channel %s now: that needs a rechargeable cell, "
                  "a charger and a safe charging temperature",
                  parts->config->name);
        return error_remedy(err, "Connect the chip's PS pin to ground for a moment instead.");
    }
    return true;
}

void waking_begin(struct waking *waking)
{
    const struct parts *parts = waking->parts;
    const struct profile *profile = waking->run->profile;
    struct accuracy errors = accuracy_of(&parts->config->charger.can, ROLE_CHARGER, 0, 0);
    double current =
        fmin(fmax(WAKING_RATE * profile->capacity,
                  1.5 * errors.set_current + errors.current_step + declared_leak(parts->config)),
             profile->envelope.max_charge_current);

    current = fmax(round(current * 1000) / 1000, 0.001);
    waking->began = clock_now(parts->clock);
    waking->on_since = NAN;
    logbook_say(parts->logbook, "waking the pack's monitor chip", "");
    logbook_event(parts->logbook, EVENT_NOTE, "waking", "",
                  "the charger gives %s for %s, to wake the pack's monitor chip",
                  QUANTITY(current, UNIT_AMPERE), QUANTITY(WAKING_TIME, UNIT_SECOND));
    guard_demand(
        parts->guard,
        &(struct demand){ .drive = DRIVE_CHARGE,
                          .connected = true,
                          .setting = { .current = current,
                                       .voltage = profile->envelope.max_voltage,
                                       .backstop_voltage = profile->limits.max_voltage + 0.01,
                                       .backstop_current = 1.25 * current + 0.05,
                                       .backstop_time = PATIENCE } });
}

void waking_tick(struct waking *waking)
{
    const struct parts *parts = waking->parts;
    double now = clock_now(parts->clock);
    bool awake = meter_pack_is_present(parts->meter);

    if (isnan(waking->on_since) && outputs_settled(parts->outputs))
        waking->on_since = now;
    if (awake || now - waking->on_since >= WAKING_TIME - 1 || now - waking->began > PATIENCE)
        report_fault(parts, FAULT_ASLEEP,
                     awake ? "the pack's monitor chip has woken"
                           : "the charger did not wake the pack's monitor chip");
}
