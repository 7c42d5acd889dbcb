#include "simulator/instrument/scpi_commands.h"

#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"

static char unit_of(int setting)
{
    static const char units[SETTING_COUNT] = {
        [SET_CURRENT] = 'A',
        [SET_CURRENT_RANGE] = 'A',
        [SET_CURRENT_LIMIT] = 'A',
        [SET_OCP] = 'A',
        [SET_BATTERY_CURRENT] = 'A',
        [SET_BATTERY_RANGE] = 'A',
        [SET_VOLTAGE] = 'V',
        [SET_VOLTAGE_RANGE] = 'V',
        [SET_VOLTAGE_LIMIT] = 'V',
        [SET_VON] = 'V',
        [SET_OVP] = 'V',
        [SET_STOP_VOLTAGE] = 'V',
        [SET_OCP_DELAY] = 'S',
        [SET_TIMER] = 'S',
        [SET_STOP_TIME] = 'S',
    };

    return units[setting];
}

enum scpi_status scpi_decimal(struct scpi_word word, char unit, double *value)
{
    const char *end = word.text + word.length, *at = number_scan(word.text, end, '.', value);

    if (!at)
        return SCPI_WRONG_TYPE;
    while (at < end && *at == ' ')
        at++;
    if (at == end)
        return SCPI_OK;
    if (!unit || (end[-1] & ~0x20) != unit || end - at > 2)
        return SCPI_BAD_UNIT;
    if (end - at == 1)
        return SCPI_OK;

    int prefix = *at & ~0x20;
    *value *= prefix == 'M' ? 1e-3 : 1e-6;
    return prefix == 'M' || prefix == 'U' ? SCPI_OK : SCPI_BAD_UNIT;
}

static bool bound(const struct scpi_call *call, struct scpi_word word, double *value)
{
    const struct sim_span *span = &call->output->spec->spans[call->command->item];
    int which = scpi_choose(word, "MINimum|MAXimum|DEFault");

    *value = which == 0 ? span->min : which == 1 ? span->max : span->initial;
    return which >= 0;
}

enum scpi_status scpi_value(const struct scpi_call *call, struct scpi_word word, double *value)
{
    char unit = unit_of(call->command->item);

    if (bound(call, word, value))
        return SCPI_OK;
    if (call->instrument->model->quirks & QUIRK_UNITS && word.text[word.length - 1] != unit)
        return SCPI_BAD_UNIT;
    return scpi_decimal(word, unit, value);
}

enum scpi_status scpi_boolean(struct scpi_word word, bool *value)
{
    int which = scpi_choose(word, "OFF|ON|0|1");

    *value = which & 1;
    return which < 0 ? SCPI_ILLEGAL_VALUE : SCPI_OK;
}

int scpi_choose(struct scpi_word word, const char *choices)
{
    for (int index = 0; choices; index++) {
        if (scpi_is(word, choices))
            return index;
        choices = strchr(choices, '|');
        choices += choices ? 1 : 0;
    }
    return -1;
}

void scpi_reply_choice(struct sim_instrument *instrument, const char *choices, int index)
{
    for (const char *bar; index > 0 && (bar = strchr(choices, '|')); index--)
        choices = bar + 1;

    size_t length = strcspn(choices, "=|");
    if (choices[length] == '=')
        choices += length + 1;
    sim_reply_bytes(instrument, choices, strspn(choices, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"));
}

void scpi_reply_switch(struct sim_instrument *instrument, bool on)
{
    if (instrument->model->quirks & QUIRK_ON_OFF)
        sim_reply_text(instrument, on ? "ON" : "OFF");
    else
        sim_reply_text(instrument, on ? "1" : "0");
}

static enum scpi_status reply_quantity(struct scpi_call *call, double value, int decimals,
                                       char unit)
{
    sim_reply_number(call->instrument, value, decimals);
    if (call->instrument->model->quirks & QUIRK_UNITS)
        sim_reply_bytes(call->instrument, &unit, 1);
    return SCPI_OK;
}

enum scpi_status scpi_set_number(struct scpi_call *call)
{
    double value;
    enum scpi_status status = scpi_value(call, call->parameters[0], &value);

    if (status)
        return status;
    return sim_output_set(call->output, call->command->item, value) ? SCPI_OK : SCPI_OUT_OF_RANGE;
}

enum scpi_status scpi_get_number(struct scpi_call *call)
{
    int item = call->command->item;
    double value = call->output->setting[item];

    if (call->count && !bound(call, call->parameters[0], &value))
        return SCPI_ILLEGAL_VALUE;
    return reply_quantity(call, value, call->output->spec->spans[item].decimals, unit_of(item));
}

enum scpi_status scpi_set_range(struct scpi_call *call)
{
    const struct sim_output_spec *spec = call->output->spec;
    int item = call->command->item;
    double value;
    enum scpi_status status = scpi_value(call, call->parameters[0], &value);

    if (status)
        return status;
    if (value < spec->spans[item].min || value > spec->spans[item].max)
        return SCPI_OUT_OF_RANGE;
    if (call->instrument->variants & VARIANT_RANGE_NEEDS_OFF && sim_output_is_on(call->output))
        return SCPI_CONFLICT;
    call->output->setting[item] = sim_range_for(
        item == SET_VOLTAGE_RANGE ? spec->voltage_ranges : spec->current_ranges, value);
    sim_output_apply(call->output);
    return SCPI_OK;
}

static enum scpi_status store(struct scpi_call *call, int value)
{
    call->output->setting[call->command->item] = value;
    sim_output_apply(call->output);
    return SCPI_OK;
}

enum scpi_status scpi_set_switch(struct scpi_call *call)
{
    bool on;
    enum scpi_status status = scpi_boolean(call->parameters[0], &on);

    return status ? status : store(call, on);
}

enum scpi_status scpi_get_switch(struct scpi_call *call)
{
    scpi_reply_switch(call->instrument, call->output->setting[call->command->item]);
    return SCPI_OK;
}

enum scpi_status scpi_set_choice(struct scpi_call *call)
{
    int index = scpi_choose(call->parameters[0], call->command->choices);

    return index < 0 ? SCPI_ILLEGAL_VALUE : store(call, index);
}

enum scpi_status scpi_get_choice(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, call->command->choices,
                      (int)call->output->setting[call->command->item]);
    return SCPI_OK;
}

enum scpi_status scpi_get_function(struct scpi_call *call)
{
    int function = (int)call->output->setting[SET_FUNCTION];

    if (call->instrument->faults & FAULT_WRONG_MODE)
        function = function == FUNCTION_CURRENT ? FUNCTION_VOLTAGE : FUNCTION_CURRENT;
    scpi_reply_choice(call->instrument, call->command->choices, function);
    return SCPI_OK;
}

enum scpi_status scpi_set_output(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    bool on;
    enum scpi_status status = scpi_boolean(call->parameters[0], &on);

    if (status)
        return status;
    if (!(instrument->model->quirks & QUIRK_ONE_SWITCH))
        return sim_output_switch(call->output, on) ? SCPI_OK : SCPI_CONFLICT;
    for (int i = 0; i < instrument->output_count; i++)
        sim_output_switch(&instrument->outputs[i], on);
    return SCPI_OK;
}

enum scpi_status scpi_get_output(struct scpi_call *call)
{
    scpi_reply_switch(call->instrument, sim_output_is_on(call->output));
    return SCPI_OK;
}

static enum scpi_status reply_reading(struct scpi_call *call, double value, int decimals, char unit)
{
    bool overflow = call->instrument->faults & FAULT_OVERFLOW;

    return reply_quantity(call, overflow ? SCPI_NOT_A_NUMBER : value, decimals, unit);
}

/* A load counts the current that it draws as positive. */
static double own_current(struct scpi_call *call)
{
    double current = sim_output_read_current(call->output);

    return call->instrument->model->roles == SIM_LOAD ? -current : current;
}

enum scpi_status scpi_measure_voltage(struct scpi_call *call)
{
    double voltage = sim_sensed_voltage(call->output, sim_output_read_voltage(call->output));

    if (call->instrument->variants & VARIANT_BLIND_WHILE_OFF && !call->output->setting[SET_ON])
        voltage = 0;
    return reply_reading(call, voltage, call->output->spec->voltmeter.decimals, 'V');
}

enum scpi_status scpi_measure_current(struct scpi_call *call)
{
    return reply_reading(call, own_current(call), call->output->spec->ammeter.decimals, 'A');
}

enum scpi_status scpi_measure_power(struct scpi_call *call)
{
    double voltage = sim_output_read_voltage(call->output);

    return reply_reading(call, voltage * own_current(call), 3, 'W');
}

/* By name if the row has choices, and otherwise by number. */
enum scpi_status scpi_select(struct scpi_call *call)
{
    const char *names = call->command->choices ? call->command->choices : "1|2|3";
    int index = scpi_choose(call->parameters[0], names);

    if (index < 0 || index >= call->instrument->output_count)
        return SCPI_ILLEGAL_VALUE;
    call->instrument->selected = index;
    return SCPI_OK;
}

enum scpi_status scpi_get_selected(struct scpi_call *call)
{
    const char *names = call->command->choices ? call->command->choices : "1|2|3";

    scpi_reply_choice(call->instrument, names, call->instrument->selected);
    return SCPI_OK;
}

enum scpi_status scpi_identify(struct scpi_call *call)
{
    sim_reply_identity(call->instrument);
    return SCPI_OK;
}

enum scpi_status scpi_reset(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;

    instrument->selected = 0;
    sim_instrument_reset_programs(instrument);
    for (int i = 0; i < instrument->output_count; i++) {
        struct sim_output *output = &instrument->outputs[i];
        bool stays_on =
            output->setting[SET_ON] && instrument->model->quirks & QUIRK_RESET_LEAVES_ON;

        sim_output_reset(output);
        if (stays_on)
            sim_output_switch(output, true);
    }
    return SCPI_OK;
}

enum scpi_status scpi_accept(struct scpi_call *call)
{
    (void)call;
    return SCPI_OK;
}

enum scpi_status scpi_constant(struct scpi_call *call)
{
    sim_reply_text(call->instrument, call->command->choices);
    return SCPI_OK;
}

enum scpi_status scpi_set_remote(struct scpi_call *call)
{
    if (call->instrument->on_gpib && call->instrument->model == &sim_keysight_e3631a)
        return SCPI_ONLY_ON_RS232;
    call->instrument->remote = call->command->item;
    return SCPI_OK;
}
