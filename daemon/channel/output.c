#include "daemon/channel/output.h"

#include <math.h>

#include "lib/quantity.h"
#include "lib/text.h"

/* Counted from the first unanswered request, which follows the last answer by a tick, and noticed
 * at a tick: five seconds in all. That outlasts the stalls of a sound instrument. Requests that
 * keep failing get less; switching takes many commands and gets longer. */
#define SILENCE_LIMIT 3.9
#define FAILING_LIMIT 2.9
#define SWITCHING_LIMIT 30.0
/* A garbled identity must not end a run. */
#define IMPOSTOR_LIMIT 20.0
/* An averaging meter may lag, so several readings count. */
enum { CURRENT_READINGS = 4 };

static void report(struct output *output, enum fault fault, const char *what)
{
    text_print(output->problem, sizeof output->problem, "%s %s", output->name, what);
    output->events->fault(output->ctx, fault, output->problem);
}

static void failed(struct output *output, enum output_call call, enum instrument_status status,
                   const struct error *err)
{
    double now = clock_now(output->clock);

    output->failing = output->held = true;
    text_print(output->problem, sizeof output->problem, "%s", err->cause);
    if (call == CALL_ON || call == CALL_OFF)
        output_forget(output);
    output->next_check = now;

    if (status != INSTRUMENT_IMPOSTOR)
        output->impostor_since = NAN;
    else if (isnan(output->impostor_since))
        output->impostor_since = now;
    if (now - output->impostor_since > IMPOSTOR_LIMIT)
        output->events->fault(output->ctx, FAULT_WRONG_INSTRUMENT, output->problem);
    else if (output->calls[call].request.query_ignored)
        output->events->fault(output->ctx, FAULT_LINK, output->problem);
    else if (call == CALL_ON && output->calls[call].request.reversed)
        report(output, FAULT_REVERSED, "says that the cell's polarity is reversed");
    else if (call == CALL_ON && output->calls[call].request.protection_tripped)
        output->events->fault(output->ctx, FAULT_INSTRUMENT_PROTECTION, output->problem);
    else if (status == INSTRUMENT_DISOBEYED && call != CALL_MEASURE)
        output->events->fault(output->ctx, FAULT_DISOBEYED, output->problem);
}

static void measured(struct output *output, const struct instrument_request *request)
{
    double took = clock_now(output->clock) - output->calls[CALL_MEASURE].submitted_at;
    bool flowing = fabs(request->current) > output->off_current;
    char what[96];

    /* A stall is not what it usually takes. */
    output->reply_time = isnan(output->reply_time) || took < output->reply_time
                             ? took
                             : output->reply_time + 0.05 * (took - output->reply_time);
    if (output->state != OUTPUT_ON)
        output->current_readings = flowing ? output->current_readings + 1 : 0;
    if (output->state == OUTPUT_READS_OFF && !flowing) {
        output->state = OUTPUT_OFF;
        return;
    }
    if (output->state == OUTPUT_ON ||
        (output->state == OUTPUT_OFF && output->current_readings < 2)) {
        bool sees_cell = output->state == OUTPUT_ON || output->config->can.measures_while_off;
        output->events->measured(
            output->ctx, output,
            &(struct terminals){ sees_cell ? request->voltage : NAN, request->current });
        return;
    }

    bool was_verified = output->state == OUTPUT_OFF;
    output_forget(output);
    output->held = !was_verified;
    text_print(what, sizeof what, "says that it is off, yet measures %s",
               QUANTITY(request->current, UNIT_AMPERE));
    if (was_verified)
        report(output, FAULT_STRAY_CURRENT, what);
    else if (output->current_readings >= CURRENT_READINGS)
        report(output, FAULT_NOT_OFF, what);
}

static void checked(struct output *output, const struct instrument_request *request)
{
    bool driving = output->state == OUTPUT_ON && output->drive != DRIVE_SENSE;

    if (request->reversed) {
        report(output, FAULT_REVERSED, "says that the cell's polarity is reversed");
    } else if (request->protection_tripped) {
        report(output, FAULT_INSTRUMENT_PROTECTION, "has tripped its own protection");
    } else if (output->state == OUTPUT_OFF && request->on) {
        output_forget(output);
        report(output, FAULT_DISOBEYED, "was found switched on");
    } else if (driving && !request->on) {
        output_forget(output);
        report(output, FAULT_DISOBEYED, "was found switched off; it may have lost power");
    } else if (driving && request->setting_changed) {
        output_forget(output);
        report(output, FAULT_DISOBEYED, "no longer has the setting that it was given");
    }
}

static void note_switch(struct output *output, const struct instrument_request *request)
{
    if (request->trim)
        return;
    if (output->live)
        output->ended_at = request->switched_at;
    output->live = request->op == INSTRUMENT_ON;
    if (output->live)
        output->began_at = request->switched_at;
}

static void succeeded(struct output *output, enum output_call call,
                      const struct instrument_request *request)
{
    if (call == CALL_OFF || call == CALL_ON)
        note_switch(output, request);
    switch (call) {
    case CALL_OFF:
        output->found_on |= request->was_on;
        output->state = output->asked_while_off ? OUTPUT_READS_OFF : OUTPUT_OFF;
        break;
    case CALL_ON:
        output->state = OUTPUT_ON;
        break;
    case CALL_MEASURE:
        measured(output, request);
        break;
    default:
        checked(output, request);
    }
}

static void on_done(struct instrument_request *request, enum instrument_status status,
                    const struct error *err)
{
    struct output *output = request->ctx;
    enum output_call call = CALL_OFF;
    enum output_state before = output->state;

    while (request != &output->calls[call].request)
        call++;
    output->calls[call].busy = false;
    if (status == INSTRUMENT_OK) {
        output->failing = false;
        output->waiting_since = output->impostor_since = NAN;
        for (int i = 0; i < CALL_COUNT; i++)
            if (output->calls[i].busy)
                output->waiting_since = clock_now(output->clock);
    }
    /* An answer from before the output was last switched says nothing about it now. */
    bool current = output->calls[call].generation == output->generation;
    if (current && status == INSTRUMENT_OK)
        succeeded(output, call, request);
    else if (current && status != INSTRUMENT_CANCELLED)
        failed(output, call, status, err);
    else if (current && call == CALL_ON)
        output_forget(output);
    if (before != OUTPUT_ON || output->state != OUTPUT_ON)
        output->events->changed(output->ctx);
}

static void submit(struct output *output, enum output_call call, enum instrument_op op)
{
    struct instrument_request *request = &output->calls[call].request;

    if (output->calls[call].busy)
        return;
    output->calls[call].busy = true;
    output->calls[call].generation = output->generation;
    output->calls[call].submitted_at = clock_now(output->clock);
    request->op = op;
    request->protection_tripped = request->reversed = request->query_ignored = false;
    request->role = output->drive == DRIVE_CHARGE ? ROLE_CHARGER : output->role;
    request->setting = output->setting;
    if (isnan(output->waiting_since))
        output->waiting_since = clock_now(output->clock);
    instrument_submit(output->instrument, request);
}

void output_init(struct output *output)
{
    output->waiting_since = output->impostor_since = output->setting.current = NAN;
    output->began_at = output->ended_at = output->reply_time = NAN;
    for (int i = 0; i < CALL_COUNT; i++)
        output->calls[i].request = (struct instrument_request){ .output = output->config->output,
                                                                .done = on_done,
                                                                .ctx = output };
}

void output_forget(struct output *output)
{
    output->state = OUTPUT_UNKNOWN;
}

void output_turn_off(struct output *output)
{
    bool live = output->drive != DRIVE_OFF;

    /* The first command to switch off never waits for a tick. */
    if (output->state == OUTPUT_OFF || (output->held && !live))
        return;
    if (output->state == OUTPUT_READS_OFF) {
        submit(output, CALL_MEASURE, INSTRUMENT_MEASURE);
    } else if (!output->calls[CALL_OFF].busy) {
        output->generation++;
        output->state = OUTPUT_UNKNOWN;
        output->drive = DRIVE_OFF;
        output->setting.current = NAN;
        submit(output, CALL_OFF, INSTRUMENT_OFF);
    }
}

void output_turn_on(struct output *output, enum drive drive,
                    const struct instrument_setting *setting, bool trim)
{
    if (output->held || output->calls[CALL_ON].busy || output->calls[CALL_OFF].busy)
        return;
    output->calls[CALL_ON].request.trim = trim && output->state == OUTPUT_ON;
    output->generation++;
    output->state = OUTPUT_STARTING;
    output->drive = drive;
    output->setting = *setting;
    if (drive == DRIVE_SENSE)
        output->setting.current = NAN;
    submit(output, CALL_ON, drive == DRIVE_SENSE ? INSTRUMENT_SENSE : INSTRUMENT_ON);
}

bool output_measure(struct output *output)
{
    if (output->state == OUTPUT_OFF && !output->asked_while_off)
        return false;
    if (output->state == OUTPUT_ON || output->state == OUTPUT_OFF)
        submit(output, CALL_MEASURE, INSTRUMENT_MEASURE);
    return true;
}

bool output_is_silent(const struct output *output, double now)
{
    return !isnan(output->waiting_since) &&
           now - fmax(output->waiting_since, instrument_last_reply(output->instrument)) >
               SILENCE_LIMIT;
}

void output_tick(struct output *output, double now, double period)
{
    bool steady = output->state == OUTPUT_ON || output->state == OUTPUT_OFF;
    bool may_be_on = output->state == OUTPUT_ON || output->state == OUTPUT_STARTING;
    double waited = now - output->waiting_since;

    output->held = false;
    if (waited > (output->failing ? FAILING_LIMIT : SWITCHING_LIMIT) ||
        (may_be_on && output_is_silent(output, now))) {
        if (output->state == OUTPUT_OFF)
            output_forget(output);
        if (!output->failing)
            text_print(output->problem, sizeof output->problem, "%s does not answer", output->name);
        output->failing = true;
        output->events->fault(output->ctx, FAULT_LINK, output->problem);
    } else if (steady && now >= output->next_check) {
        output->next_check = now + period;
        submit(output, CALL_CHECK, INSTRUMENT_CHECK);
    }
}
