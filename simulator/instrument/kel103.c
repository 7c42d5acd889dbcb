/* kel103.c - the Korad KEL103 load, whose commands look like SCPI but carry their units. */
#include <math.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "simulator/instrument/scpi_commands.h"

#define FUNCTIONS "CC|CV|CR|CW"

static enum scpi_status set_function(struct scpi_call *call)
{
    if (scpi_choose(call->parameters[0], FUNCTIONS) >= 0)
        call->output->setting[SET_PROGRAM] = PROGRAM_FIXED;
    return scpi_set_choice(call);
}

static enum scpi_status get_function(struct scpi_call *call)
{
    if (call->output->setting[SET_PROGRAM] != PROGRAM_BATTERY)
        return scpi_get_function(call);
    sim_reply_text(call->instrument, "BATTERY");
    return SCPI_OK;
}

/* Writing a set point also switches to its mode, and the ceiling clamps it. */
static enum scpi_status set_level(struct scpi_call *call)
{
    double *setting = call->output->setting, value;
    bool is_current = call->command->item == SET_CURRENT;
    enum scpi_status status = scpi_value(call, call->parameters[0], &value);

    if (status)
        return status;
    if (value < 0)
        return SCPI_OUT_OF_RANGE;
    setting[SET_PROGRAM] = PROGRAM_FIXED;
    setting[SET_FUNCTION] = is_current ? FUNCTION_CURRENT : FUNCTION_VOLTAGE;
    sim_output_set(call->output, call->command->item,
                   fmin(value, setting[is_current ? SET_CURRENT_LIMIT : SET_VOLTAGE_LIMIT]));
    return SCPI_OK;
}

/* A battery program's fields, after its slot. Only the program that was stored last is kept. */
static const struct {
    const char *unit;
    enum sim_setting setting;
    double scale;
} program_fields[] = {
    { "A", SET_BATTERY_RANGE, 1 }, { "A", SET_BATTERY_CURRENT, 1 },
    { "V", SET_STOP_VOLTAGE, 1 },  { "AH", SET_STOP_CAPACITY, 1000 },
    { "M", SET_STOP_TIME, 60 },
};

static enum scpi_status store_program(struct scpi_call *call)
{
    double values[COUNT_OF(program_fields)], slot;

    if (call->count != 1 + COUNT_OF(program_fields) || scpi_decimal(call->parameters[0], 0, &slot))
        return SCPI_MISSING_PARAMETER;
    for (size_t i = 0; i < COUNT_OF(program_fields); i++) {
        const char *text = call->parameters[i + 1].text;
        const char *end = text + call->parameters[i + 1].length;
        const char *unit = number_scan(text, end, '.', &values[i]);

        if (!unit ||
            !scpi_is((struct scpi_word){ unit, (size_t)(end - unit) }, program_fields[i].unit))
            return SCPI_BAD_UNIT;
    }
    if (values[1] < 0 || values[1] > values[0] || values[0] > 30)
        return SCPI_OUT_OF_RANGE;
    values[0] = 30;
    for (size_t i = 0; i < COUNT_OF(program_fields); i++)
        call->output->setting[program_fields[i].setting] = values[i] * program_fields[i].scale;
    return SCPI_OK;
}

static enum scpi_status recall_program(struct scpi_call *call)
{
    call->output->setting[SET_PROGRAM] = PROGRAM_BATTERY;
    sim_output_apply(call->output);
    return SCPI_OK;
}

static enum scpi_status get_capacity(struct scpi_call *call)
{
    sim_output_is_on(call->output);
    sim_reply_number(call->instrument, call->output->charge / 1000, 0);
    sim_reply_text(call->instrument, "AH");
    return SCPI_OK;
}

static enum scpi_status get_status(struct scpi_call *call)
{
    const double *setting = call->output->setting;

    sim_reply_text(call->instrument, setting[SET_PANEL_LOCK] ? "0,4,1,0," : "0,4,0,0,");
    sim_reply_text(call->instrument, setting[SET_REMOTE_SENSE] ? "1,0" : "0,0");
    return SCPI_OK;
}

static const struct scpi_command commands[] = {
    { "*IDN", QUERY(scpi_identify) },
    { "MEASure:VOLTage", QUERY(scpi_measure_voltage) },
    { "MEASure:CURRent", QUERY(scpi_measure_current) },
    { "INPut", HANDLERS(scpi_set_output, scpi_get_output, 0) },
    { "FUNCtion", set_function, get_function, SET_FUNCTION, 0, FUNCTIONS },
    { "CURRent", set_level, scpi_get_number, SET_CURRENT, 0, NULL },
    { "VOLTage", set_level, scpi_get_number, SET_VOLTAGE, 0, NULL },
    { "CURRent:UPPer", NUMBER(SET_CURRENT_LIMIT) },
    { "SYSTem:LOCK", SWITCH(SET_PANEL_LOCK) },
    { "SYSTem:COMPensate", SWITCH(SET_REMOTE_SENSE) },
    { "BATTery", HANDLERS(store_program, NULL, SCPI_ANY_VALUES) },
    { "BATTery:CAPacity", QUERY(get_capacity) },
    { "RCL:BATTery", HANDLERS(recall_program, NULL, 0) },
    { "STATus", QUERY(get_status) },
    { 0 },
};

static const struct sim_output_spec input = {
    .spans = {
        [SET_CURRENT] = { 0, 30, 0.0001, 0, 0 },
        [SET_VOLTAGE] = { 0, 120, 0.001, 120, 0 },
        [SET_CURRENT_LIMIT] = { 0, 30, 0.0001, 30, 0 },
        [SET_VOLTAGE_LIMIT] = { .initial = 120 },
        [SET_CURRENT_RANGE] = { .initial = 30 },
        [SET_BATTERY_RANGE] = { .initial = 30 },
        [SET_STOP_VOLTAGE_ARMED] = { .initial = 1 },
        [SET_STOP_CAPACITY_ARMED] = { .initial = 1 },
        [SET_STOP_TIME_ARMED] = { .initial = 1 },
    },
    .current_ranges = { 30 },
    .set_current = { 0.0005, 0.001, 0 },
    .ammeter = { { 0.0005, 0.001, 0 }, 0.0001, 0 },
    .voltmeter = { { 0.0005, 0.002, 0 }, 0.0001, 0 },
    .leakage_resistance = 1e6,
};

#define KEL_FAMILY                                                                                 \
    .variants = VARIANT_NO_SENSE_LEADS, .roles = SIM_LOAD, .quirks = QUIRK_UNITS | QUIRK_ON_OFF,   \
    .usual_link = LINK_SERIAL,                                                                     \
    .serial = { .baud = 115200, .data_bits = 8, .parity = 'N', .stop_bits = 1 },                   \
    .framing = FRAMING_LF, .terminator = "\n", .notation = NOTATION_FIVE_DIGITS,                   \
    .setter_time = 0.02, .query_time = 0.02, .obey = scpi_obey, .commands = { commands },          \
    .circuit = &sim_load_circuit, .outputs = { &input }

const struct sim_model sim_korad_kel103 = {
    .name = "korad-kel103",
    .identity = "RND 320-KEL103 V2.60 SN:0123####",
    KEL_FAMILY,
};

/* It differs only in its power, 150 W, which no single cell reaches. */
const struct sim_model sim_kel103_relatives[] = {
    { .name = "korad-kel102",
      .like = &sim_korad_kel103,
      .identity = "KORAD-KEL102 V3.30 SN:0123####",
      KEL_FAMILY },
    { 0 },
};
