#include "daemon/channel/sample_writer.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"

struct sample_writer {
    const struct parts *parts;
    const struct run *run;
    int step_number;
    int next_flags;
    struct sample last;
    bool step_is_open; /* last was stored, and did not end its step */
    double last_time;
    char step_text[128];
};

static const struct field fields[] = {
    FIELD("step_number", FIELD_INT, sample_writer, step_number),
    FIELD("next_flags", FIELD_INT, sample_writer, next_flags),
    { 0 },
};

struct sample_writer *sample_writer_new(const struct parts *parts, struct run *run)
{
    struct sample_writer *writer = alloc_array(1, sizeof *writer);

    writer->parts = parts;
    writer->run = run;
    writer->last_time = run->last_stored_time;
    checkpoint_include(run->checkpoint, fields, writer);
    return writer;
}

void sample_writer_free(struct sample_writer *writer)
{
    free(writer);
}

void samples_begin_step(struct sample_writer *writer, const struct step *step, bool is_new)
{
    if (is_new) {
        writer->step_number++;
        writer->next_flags |= SAMPLE_FIRST;
    }
    step_describe(step, writer->step_text, sizeof writer->step_text);
}

void samples_flag(struct sample_writer *writer, unsigned flags)
{
    writer->next_flags |= (int)flags;
}

bool samples_are_flagged(const struct sample_writer *writer)
{
    return writer->next_flags != 0;
}

void samples_store(struct sample_writer *writer, const struct step *step,
                   const struct outcome *outcome, unsigned flags)
{
    const struct parts *parts = writer->parts;
    const struct reading *reading = meter_reading(parts->meter);
    struct sample sample = {
        .time = fmax(reading->time, writer->last_time + 0.002),
        .unix_time = clock_calendar(parts->clock).unix_time - meter_age(parts->meter),
        .voltage = reading->voltage,
        .current = reading->current,
        .temperature = reading->temperature,
        .chamber = reading->chamber,
        .charge = writer->run->counter.charge,
        .acr = reading->acr,
        .step = writer->step_number,
        .cycle = step->cycle,
        .action = step->action,
        .phase = step->phase,
        .set_point = step->temperature,
        .flags = flags | (unsigned)writer->next_flags,
    };

    if (outcome) {
        sample.mark = outcome->mark;
        sample.end = outcome->end;
        sample.flags |= outcome->doubt != DOUBT_NONE ? SAMPLE_DOUBTFUL : 0;
    }
    /* Behind a cut-off that is being tried, an instrument does not see the cell. */
    if (step->trial != TRIAL_NONE && meter_is_blind(parts))
        sample.voltage = NAN;
    writer->last_time = sample.time;
    writer->next_flags = 0;
    writer->last = sample;
    writer->step_is_open = !(sample.flags & SAMPLE_LAST);
    logbook_sample(parts->logbook, &sample, writer->step_text);
}

void samples_end_step(struct sample_writer *writer, enum step_end end)
{
    struct sample sample = writer->last;

    if (!writer->step_is_open)
        return;
    writer->step_is_open = false;
    sample.time = writer->last_time += 0.002;
    sample.flags = SAMPLE_LAST;
    sample.end = end;
    logbook_sample(writer->parts->logbook, &sample, writer->step_text);
}

int samples_step_number(const struct sample_writer *writer)
{
    return writer->step_number;
}

double samples_last_time(const struct sample_writer *writer)
{
    return writer->last_time;
}
