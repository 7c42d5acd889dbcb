#include "simulator/instrument/instrument.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/noise.h"

/* Three and a half characters at 9600 baud. */
#define END_OF_FRAME 0.004
/* Timers on a real computer are this coarse. */
#define PACING_TOLERANCE 0.002
#define SLUGGISH_TIME 0.5
#define CONTROL_C 3
#define QUICKEST_SLOW_SETTER 0.03
#define SLOWEST_SETTER 0.25

double sim_instrument_scatter(struct sim_instrument *instrument)
{
    uint64_t bits = noise_next(&instrument->random);

    return ((double)(bits >> 32) - (double)(bits & UINT32_MAX)) / UINT32_MAX;
}

void sim_instrument_work(struct sim_instrument *instrument, double seconds)
{
    if (instrument->instant)
        return;
    if (instrument->busy_until < instrument->arrived_at)
        instrument->busy_until = instrument->arrived_at;
    instrument->busy_until += seconds;
}

void sim_instrument_take_query(struct sim_instrument *instrument)
{
    instrument->traffic.queries++;
    sim_instrument_work(instrument, instrument->model->query_time);
}

void sim_instrument_dawdle(struct sim_instrument *instrument)
{
    if (instrument->faults & FAULT_SLUGGISH)
        instrument->deaf_until = instrument->arrived_at + SLUGGISH_TIME;
}

bool sim_instrument_take_setter(struct sim_instrument *instrument)
{
    instrument->traffic.setters++;
    sim_instrument_work(
        instrument, instrument->variants & VARIANT_SLOW_SETTERS
                        ? noise_between(&instrument->random, QUICKEST_SLOW_SETTER, SLOWEST_SETTER)
                        : instrument->model->setter_time);
    sim_instrument_dawdle(instrument);
    return !(instrument->faults & FAULT_DEAF);
}

bool sim_instrument_hears(struct sim_instrument *instrument)
{
    if (instrument->arrived_at < instrument->deaf_until - PACING_TOLERANCE) {
        instrument->traffic.lost++;
        return false;
    }
    if (!instrument->instant)
        instrument->deaf_until = instrument->arrived_at + instrument->model->least_gap;
    return true;
}

static void obey(struct sim_instrument *instrument, const char *message, size_t length)
{
    if (!sim_instrument_hears(instrument))
        return;

    unsigned long setters = instrument->traffic.setters;
    instrument->reply_length = 0;
    instrument->model->obey(instrument, message, length);

    bool empty_line =
        instrument->variants & VARIANT_ANSWERS_SETTERS && instrument->traffic.setters > setters;
    if (!(instrument->reply_length || empty_line) ||
        !sim_latency_answers(instrument, message, length))
        return;

    sim_reply_text(instrument, instrument->on_gpib ? "\n" : instrument->model->terminator);
    if (instrument->faults & FAULT_TRAILING_BYTE)
        sim_reply_text(instrument, "0");

    double delay = instrument->busy_until - instrument->arrived_at;
    instrument->device.reply(instrument->device.carrier, instrument->reply,
                             instrument->reply_length, delay > 0 ? delay : 0);
}

static void obey_line(struct sim_instrument *instrument, const char *line, size_t length)
{
    enum sim_framing framing = instrument->model->framing;
    bool has_cr = length && line[length - 1] == '\r';
    bool needs_cr = framing == FRAMING_CR_LF ||
                    (framing == FRAMING_CR_LF_SERIAL && instrument->port == LINK_SERIAL);

    if (length == has_cr)
        return;
    if (has_cr ? framing == FRAMING_LF_ALONE : needs_cr)
        instrument->traffic.refused++;
    else
        obey(instrument, line, length - has_cr);
}

static void collect(struct sim_instrument *instrument, const uint8_t *bytes, size_t length)
{
    if (length > sizeof instrument->input - instrument->input_length) {
        instrument->overrun = true;
        return;
    }
    memcpy(instrument->input + instrument->input_length, bytes, length);
    instrument->input_length += length;
}

static void discard_input(struct sim_instrument *instrument)
{
    instrument->input_length = 0;
    instrument->overrun = false;
}

static void end_message(void *ctx)
{
    struct sim_instrument *instrument = ctx;

    if (instrument->overrun)
        scpi_fail(instrument, SCPI_INPUT_OVERRUN);
    else if (instrument->model->framing == FRAMING_SILENCE)
        obey(instrument, instrument->input, instrument->input_length);
    else
        obey_line(instrument, instrument->input, instrument->input_length);
    discard_input(instrument);
}

static const uint8_t *find_line_end(const struct sim_model *model, const uint8_t *at,
                                    const uint8_t *end)
{
    if (model->framing != FRAMING_CR_OR_LF && !(model->quirks & QUIRK_CONTROL_C))
        return memchr(at, '\n', (size_t)(end - at));
    for (; at < end; at++)
        if (*at == '\n' || (*at == '\r' && model->framing == FRAMING_CR_OR_LF) ||
            (*at == CONTROL_C && model->quirks & QUIRK_CONTROL_C))
            return at;
    return NULL;
}

static void receive(struct sim_device *device, const uint8_t *bytes, size_t length)
{
    struct sim_instrument *instrument = (struct sim_instrument *)device;
    const uint8_t *end = bytes + length;

    instrument->arrived_at = clock_now(instrument->clock);
    if (instrument->model->framing == FRAMING_SILENCE) {
        collect(instrument, bytes, length);
        timer_start(instrument->clock, &instrument->silence, END_OF_FRAME);
        return;
    }
    while (bytes < end) {
        const uint8_t *line_end = find_line_end(instrument->model, bytes, end);
        collect(instrument, bytes, (size_t)((line_end ? line_end : end) - bytes));
        if (!line_end)
            return;
        if (*line_end == CONTROL_C)
            discard_input(instrument);
        else
            end_message(instrument);
        bytes = line_end + 1;
    }
}

/* A serial port cannot tell one client from the next, so half a command stays in its buffer. */
static void connected(struct sim_device *device)
{
    struct sim_instrument *instrument = (struct sim_instrument *)device;

    if (instrument->port != LINK_SERIAL)
        discard_input(instrument);
}

void sim_instrument_reset_programs(struct sim_instrument *instrument)
{
    for (int i = 0; i < instrument->output_count; i++)
        for (int kind = 0; kind < SIM_PROGRAM_KINDS; kind++)
            sim_program_reset(&instrument->programs[i][kind], &instrument->outputs[i], kind);
}

static void destroy(struct sim_device *device)
{
    struct sim_instrument *instrument = (struct sim_instrument *)device;

    sim_instrument_reset_programs(instrument);
    for (int i = 0; i < instrument->output_count; i++)
        timer_stop(instrument->clock, &instrument->outputs[i].watch);
    timer_stop(instrument->clock, &instrument->controller.ramp_step);
    timer_stop(instrument->clock, &instrument->silence);
    free(instrument);
}

static const struct sim_device_ops ops = {
    .receive = receive,
    .connected = connected,
    .fault = sim_instrument_fault,
    .destroy = destroy,
};

void sim_instrument_power_on(struct sim_instrument *instrument)
{
    discard_input(instrument);
    timer_stop(instrument->clock, &instrument->silence);
    scpi_power_on(&instrument->scpi);
    instrument->remote = instrument->identified = false;
    instrument->selected = 0;
    sim_instrument_reset_programs(instrument);
    for (int i = 0; i < instrument->output_count; i++)
        sim_output_reset(&instrument->outputs[i]);
    sim_multimeter_power_on(instrument);
    if (instrument->model->quirks & QUIRK_STARTS_STOPPED)
        sim_controller_run(&instrument->controller, false);
}

static void write_identity(struct sim_instrument *instrument, int unit)
{
    char *identity = instrument->identity;

    snprintf(identity, sizeof instrument->identity, "%s", instrument->model->identity);
    for (size_t i = strlen(identity); i-- > 0;) {
        if (identity[i] == '#') {
            identity[i] = (char)('0' + unit % 10);
            unit /= 10;
        }
    }
}

struct sim_instrument *sim_instrument_new(const struct sim_instrument_options *options)
{
    struct sim_instrument *instrument = alloc_array(1, sizeof *instrument);
    const struct sim_model *model = options->model;

    instrument->device.ops = &ops;
    instrument->model = model;
    instrument->world = options->world;
    instrument->clock = options->clock;
    instrument->time_scale = options->time_scale;
    instrument->port = options->port;
    instrument->instant = options->instant;
    instrument->random = options->seed ^ (uint64_t)options->unit << 40;
    instrument->variants = sim_variants_draw(model, options->seed, options->unit);
    instrument->silence = (struct timer){ .fire = end_message, .ctx = instrument };
    write_identity(instrument, options->unit);

    for (int i = 0; i < SIM_MAX_OUTPUTS && model->outputs[i]; i++)
        sim_output_init(&instrument->outputs[instrument->output_count++], instrument,
                        model->outputs[i]);
    sim_controller_init(&instrument->controller, instrument);
    sim_multimeter_init(instrument);
    sim_instrument_power_on(instrument);
    return instrument;
}

void sim_instrument_wire(struct sim_instrument *instrument, int output, struct sim_rig *rig,
                         enum sim_side side)
{
    instrument->outputs[output].rig = rig;
    instrument->outputs[output].side = side;
    sim_output_apply(&instrument->outputs[output]);
}
