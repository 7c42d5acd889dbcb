#include "daemon/channel/side.h"

#include <math.h>

#include "lib/quantity.h"
#include "lib/text.h"

/* Counted from the first unanswered request, which follows the last answer by a tick, and noticed
 * up to a tick late: five seconds in all. Switching takes many commands and gets longer. */
#define SILENCE_LIMIT 2.9
#define SWITCHING_LIMIT 20.0
/* A garbled identity must not end a run. */
#define IMPOSTOR_LIMIT 20.0
/* Beyond the instrument's own error. An averaging meter may lag, so several readings count. */
#define QUIET_CURRENT 0.025
enum { LOUD_READINGS = 4 };

static void report(struct side *side, enum fault fault, const char *what)
{
    text_print(side->problem, sizeof side->problem, "%s %s", side->name, what);
    side->events->fault(side->ctx, fault, side->problem);
}

static void failed(struct side *side, enum side_call call, enum instrument_status status,
                   const struct error *err)
{
    double now = clock_now(side->clock);

    side->failing = side->held = true;
    text_print(side->problem, sizeof side->problem, "%s", err->cause);
    if (call == CALL_ON || call == CALL_OFF)
        side_forget(side);
    side->next_check = now;

    if (status != INSTRUMENT_IMPOSTOR)
        side->impostor_since = NAN;
    else if (isnan(side->impostor_since))
        side->impostor_since = now;
    if (now - side->impostor_since > IMPOSTOR_LIMIT)
        side->events->fault(side->ctx, FAULT_WRONG_INSTRUMENT, side->problem);
    else if (call == CALL_ON && side->calls[call].request.protection_tripped)
        side->events->fault(side->ctx, FAULT_INSTRUMENT_PROTECTION, side->problem);
    else if (status == INSTRUMENT_DISOBEYED && call != CALL_MEASURE)
        side->events->fault(side->ctx, FAULT_DISOBEYED, side->problem);
}

static void measured(struct side *side, const struct instrument_request *request)
{
    if (side->state != SIDE_READS_OFF) {
        side->events->measured(side->ctx, request->voltage, request->current);
        return;
    }

    double error = isnan(side->config->can.current_error) ? 0 : side->config->can.current_error;
    if (fabs(request->current) <= QUIET_CURRENT + error) {
        side->state = SIDE_OFF;
        side->loud_readings = 0;
        return;
    }

    char what[96];
    side_forget(side);
    side->held = true;
    text_print(what, sizeof what, "says that it is off, yet measures %s",
               QUANTITY(request->current, UNIT_AMPERE));
    if (++side->loud_readings >= LOUD_READINGS)
        report(side, FAULT_NOT_OFF, what);
}

static void checked(struct side *side, const struct instrument_request *request)
{
    bool driving = side->state == SIDE_ON && side->drive != DRIVE_SENSE;

    if (request->protection_tripped) {
        report(side, FAULT_INSTRUMENT_PROTECTION, "has tripped its own protection");
    } else if (side->state == SIDE_OFF && request->on) {
        side_forget(side);
        report(side, FAULT_DISOBEYED, "was found switched on");
    } else if (driving && !request->on) {
        side_forget(side);
        report(side, FAULT_DISOBEYED, "was found switched off; it may have lost power");
    } else if (driving && request->setting_changed) {
        side_forget(side);
        report(side, FAULT_DISOBEYED, "no longer has the setting that it was given");
    }
}

static void succeeded(struct side *side, enum side_call call,
                      const struct instrument_request *request)
{
    switch (call) {
    case CALL_OFF:
        side->found_on |= request->was_on;
        side->state = side->config->can.measures_while_off ? SIDE_READS_OFF : SIDE_OFF;
        break;
    case CALL_ON:
        side->state = SIDE_ON;
        break;
    case CALL_MEASURE:
        measured(side, request);
        break;
    default:
        checked(side, request);
    }
}

static void on_done(struct instrument_request *request, enum instrument_status status,
                    const struct error *err)
{
    struct side *side = request->ctx;
    enum side_call call = CALL_OFF;
    enum side_state before = side->state;

    while (request != &side->calls[call].request)
        call++;
    side->calls[call].busy = false;
    if (status == INSTRUMENT_OK) {
        side->failing = false;
        side->waiting_since = side->impostor_since = NAN;
    }
    /* An answer from before the output was last switched says nothing about it now. */
    bool current = side->calls[call].generation == side->generation;
    if (current && status == INSTRUMENT_OK)
        succeeded(side, call, request);
    else if (current && status != INSTRUMENT_CANCELLED)
        failed(side, call, status, err);
    else if (current && call == CALL_ON)
        side_forget(side);
    if (before != SIDE_ON || side->state != SIDE_ON)
        side->events->changed(side->ctx);
}

static void submit(struct side *side, enum side_call call, enum instrument_op op)
{
    struct instrument_request *request = &side->calls[call].request;

    if (side->calls[call].busy)
        return;
    side->calls[call].busy = true;
    side->calls[call].generation = side->generation;
    request->op = op;
    request->protection_tripped = false;
    request->role = side->drive == DRIVE_CHARGE ? ROLE_CHARGER : side->role;
    request->setting = side->setting;
    if (isnan(side->waiting_since))
        side->waiting_since = clock_now(side->clock);
    instrument_submit(side->instrument, request);
}

void side_init(struct side *side)
{
    side->waiting_since = side->impostor_since = side->setting.current = NAN;
    for (int i = 0; i < CALL_COUNT; i++)
        side->calls[i].request = (struct instrument_request){ .output = side->config->output,
                                                              .done = on_done,
                                                              .ctx = side };
}

void side_forget(struct side *side)
{
    side->state = SIDE_UNKNOWN;
}

void side_turn_off(struct side *side)
{
    bool live = side->drive != DRIVE_OFF;

    /* The first command to switch off never waits for a tick. */
    if (side->state == SIDE_OFF || (side->held && !live))
        return;
    if (side->state == SIDE_READS_OFF) {
        submit(side, CALL_MEASURE, INSTRUMENT_MEASURE);
    } else if (!side->calls[CALL_OFF].busy) {
        side->generation++;
        side->state = SIDE_UNKNOWN;
        side->drive = DRIVE_OFF;
        side->setting.current = NAN;
        submit(side, CALL_OFF, INSTRUMENT_OFF);
    }
}

void side_turn_on(struct side *side, enum drive drive, const struct instrument_setting *setting)
{
    if (side->held || side->calls[CALL_ON].busy || side->calls[CALL_OFF].busy)
        return;
    side->generation++;
    side->state = SIDE_STARTING;
    side->drive = drive;
    side->setting = *setting;
    if (drive == DRIVE_SENSE)
        side->setting.current = NAN;
    submit(side, CALL_ON, drive == DRIVE_SENSE ? INSTRUMENT_SENSE : INSTRUMENT_ON);
}

bool side_measure(struct side *side)
{
    if (side->state == SIDE_OFF && !side->config->can.measures_while_off)
        return false;
    if (side->state == SIDE_ON || side->state == SIDE_OFF)
        submit(side, CALL_MEASURE, INSTRUMENT_MEASURE);
    return true;
}

void side_tick(struct side *side, double now, double period)
{
    bool steady = side->state == SIDE_ON || side->state == SIDE_OFF;
    double limit = side->failing || side->state == SIDE_ON ? SILENCE_LIMIT : SWITCHING_LIMIT;

    side->held = false;
    if (now - side->waiting_since > limit) {
        if (side->state == SIDE_OFF)
            side_forget(side);
        if (side->failing)
            side->events->fault(side->ctx, FAULT_LINK, side->problem);
        else
            report(side, FAULT_LINK, "does not answer");
    } else if (steady && now >= side->next_check) {
        side->next_check = now + period;
        submit(side, CALL_CHECK, INSTRUMENT_CHECK);
    }
}
