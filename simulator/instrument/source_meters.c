/* source_meters.c - the commands of the Keithley source meters. */
#include <math.h>

#include "simulator/instrument/source_meter.h"

static enum scpi_status set_output(struct scpi_call *call)
{
    if (off_state(call->output) == OFF_HIGH_IMPEDANCE)
        sim_instrument_work(call->instrument, RELAY_SETTLING);
    return scpi_set_output(call);
}

static enum scpi_status set_all_off_states(struct scpi_call *call)
{
    int state = scpi_choose(call->parameters[0], OFF_STATES);

    if (state >= 0)
        call->output->setting[SET_CURRENT_OFF_STATE] = state;
    return scpi_set_choice(call);
}

static enum scpi_status get_off_state(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, OFF_STATES, (int)off_state(call->output));
    return SCPI_OK;
}

static enum scpi_status set_fixed_range(struct scpi_call *call)
{
    const struct sim_output_spec *spec = call->output->spec;
    bool of_current = call->command->item == SET_CURRENT_RANGE;
    double *setting = call->output->setting, value;
    enum scpi_status status = scpi_value(call, call->parameters[0], &value);

    if (status)
        return status;
    if (fabs(value) > spec->spans[call->command->item].max)
        return SCPI_OUT_OF_RANGE;
    if (call->command->item == SET_VOLTMETER_RANGE)
        setting[SET_VOLTMETER_AUTORANGE] = false;
    else
        setting[of_current ? SET_CURRENT_AUTORANGE : SET_VOLTAGE_AUTORANGE] = false;
    setting[call->command->item] = sim_range_for(
        of_current ? spec->current_ranges : spec->voltage_ranges, fabs(value) / (OVERRANGE + 1e-9));
    sim_output_apply(call->output);
    return SCPI_OK;
}

static enum scpi_status set_voltage(struct scpi_call *call)
{
    const double *setting = call->output->setting;
    double value;

    if (!setting[SET_VOLTAGE_AUTORANGE] && !scpi_decimal(call->parameters[0], 'V', &value) &&
        fabs(value) > OVERRANGE * setting[SET_VOLTAGE_RANGE])
        return SCPI_OUT_OF_RANGE;
    return scpi_set_number(call);
}

static enum scpi_status set_current_limit(struct scpi_call *call)
{
    double value;

    if (!scpi_decimal(call->parameters[0], 'A', &value) &&
        value > source_meter_most_current(call->output))
        return SCPI_OUT_OF_RANGE;
    return scpi_set_number(call);
}

/* The parameters as a mask of elements; 0 if one is not an element. */
static unsigned element_mask(const struct scpi_call *call, bool quoted)
{
    unsigned mask = 0;

    for (int i = 0; i < call->count; i++) {
        struct scpi_word word = call->parameters[i];
        int suffix;

        if (quoted) {
            if (word.length < 2 || (word.text[0] != '"' && word.text[0] != '\'') ||
                word.text[word.length - 1] != word.text[0])
                return 0;
            word = (struct scpi_word){ word.text + 1, word.length - 2 };
        }

        int element = scpi_header_fits("VOLTage:DC", word, &suffix)   ? VOLTAGE
                      : scpi_header_fits("CURRent:DC", word, &suffix) ? CURRENT
                                                                      : scpi_choose(word, ELEMENTS);
        if (element < 0 || (quoted && element > RESISTANCE))
            return 0;
        mask |= 1u << element;
    }
    return mask;
}

/* The 2400 can measure several functions at once, and the others one. */
static enum scpi_status set_measured(struct scpi_call *call)
{
    double *measured = &call->output->setting[SET_MEASURED];
    unsigned mask = element_mask(call, true);

    if (!mask)
        return SCPI_ILLEGAL_VALUE;
    *measured = call->command->flags & SCPI_ANY_VALUES && call->output->setting[SET_CONCURRENT]
                    ? (unsigned)*measured | mask
                    : mask;
    return SCPI_OK;
}

static enum scpi_status get_measured(struct scpi_call *call)
{
    unsigned mask = (unsigned)call->output->setting[SET_MEASURED];

    sim_reply_text(call->instrument, !(mask & 1u << VOLTAGE) ? "\"CURR:DC\""
                                     : mask & 1u << CURRENT  ? "\"VOLT:DC\",\"CURR:DC\""
                                                             : "\"VOLT:DC\"");
    return SCPI_OK;
}

static double measure(struct sim_output *output, enum element element)
{
    if (output->instrument->faults & FAULT_OVERFLOW)
        return SCPI_NOT_A_NUMBER;
    if (element == CURRENT)
        return sim_output_read_current(output);
    return output->setting[SET_ON] ? sim_sensed_voltage(output, sim_output_read_voltage(output))
                                   : 0;
}

static bool is_measured(const struct sim_output *output, enum element element)
{
    return (unsigned)output->setting[SET_MEASURED] & 1u << element;
}

static enum element sourced(const struct sim_output *output)
{
    return sources_voltage(output) ? VOLTAGE : CURRENT;
}

static double source_level(const struct sim_output *output)
{
    return output->setting[sources_voltage(output) ? SET_VOLTAGE : SET_CURRENT];
}

static enum scpi_status get_limiting(struct scpi_call *call)
{
    scpi_reply_switch(call->instrument,
                      sim_output_limiting(call->output) && sources_voltage(call->output));
    return SCPI_OK;
}

static enum scpi_status set_one_choice(struct scpi_call *call)
{
    return scpi_is(call->parameters[0], call->command->choices) ? SCPI_OK : SCPI_ILLEGAL_VALUE;
}

static enum scpi_status get_one_choice(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, call->command->choices, 0);
    return SCPI_OK;
}

#define FIXED_RANGE(setting) set_fixed_range, scpi_get_number, setting, SCPI_BOUNDS, NULL
#define WITHOUT_EFFECT HANDLERS(scpi_accept, NULL, 0)

const struct scpi_command keithley_shared_commands[] = {
    { "OUTPut#[:STATe]", HANDLERS(set_output, scpi_get_output, 0) },
    { "OUTPut#:SMODe", set_all_off_states, get_off_state, SET_VOLTAGE_OFF_STATE, 0, OFF_STATES },
    { "STATus:PRESet", ACTION(scpi_accept, 0) },
    { "SOURce#:FUNCtion[:MODE]", FUNCTION("CURRent|VOLTage") },
    { "SOURce#:VOLTage[:LEVel][:IMMediate][:AMPLitude]", set_voltage, scpi_get_number, SET_VOLTAGE,
      SCPI_BOUNDS, NULL },
    { "SOURce#:CURRent[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_CURRENT) },
    { "SOURce#:VOLTage:RANGe", FIXED_RANGE(SET_VOLTAGE_RANGE) },
    { "SOURce#:VOLTage:RANGe:AUTO", SWITCH(SET_VOLTAGE_AUTORANGE) },
    { "SOURce#:CURRent:RANGe", WITHOUT_EFFECT },
    { "SOURce#:CURRent:RANGe:AUTO", WITHOUT_EFFECT },
    { "[:SENSe#]:CURRent[:DC]:RANGe[:UPPer]", FIXED_RANGE(SET_CURRENT_RANGE) },
    { "[:SENSe#]:CURRent[:DC]:RANGe:AUTO", SWITCH(SET_CURRENT_AUTORANGE) },
    { "[:SENSe#]:VOLTage[:DC]:RANGe[:UPPer]", FIXED_RANGE(SET_VOLTMETER_RANGE) },
    { "[:SENSe#]:VOLTage[:DC]:RANGe:AUTO", SWITCH(SET_VOLTMETER_AUTORANGE) },
    { "[:SENSe#]:CURRent[:DC]:NPLCycles", NUMBER(SET_AVERAGING) },
    { "[:SENSe#]:VOLTage[:DC]:NPLCycles", NUMBER(SET_AVERAGING) },
    { 0 },
};

/* What it does not measure it gives as programmed, if it sources it, or else as no number. */
static double field_2400(struct sim_output *output, enum element element)
{
    enum { STATUS_USUAL = 21504, STATUS_COMPLIANCE = 8 };

    if (element == TIME)
        return sim_world_time(output->instrument->world);
    if (element == STATUS)
        return STATUS_USUAL + (sim_output_limiting(output) ? STATUS_COMPLIANCE : 0);
    if (element != RESISTANCE && is_measured(output, element))
        return measure(output, element);
    return element == sourced(output) ? source_level(output) : SCPI_NOT_A_NUMBER;
}

static enum scpi_status read_2400(struct scpi_call *call)
{
    const char *separator = "";

    if (!sim_output_is_on(call->output))
        return SCPI_OUTPUT_OFF;
    for (enum element element = VOLTAGE; element < ELEMENT_COUNT; element++) {
        if ((unsigned)call->output->setting[SET_ELEMENTS] & 1u << element) {
            sim_reply_text(call->instrument, separator);
            sim_reply_exponent(call->instrument, field_2400(call->output, element), true);
            separator = ",";
        }
    }
    return SCPI_OK;
}

/* MEASure? configures afresh before it reads: the limit is lost, and the output comes on. */
static enum scpi_status measure_2400(struct scpi_call *call)
{
    call->output->setting[SET_MEASURED] = 1u << call->command->item;
    if (call->command->item == CURRENT)
        call->output->setting[SET_CURRENT_LIMIT] = RESET_LIMIT;
    sim_output_switch(call->output, true);
    return read_2400(call);
}

static enum scpi_status measure_everything(struct scpi_call *call)
{
    call->output->setting[SET_MEASURED] = 1u << VOLTAGE | 1u << CURRENT;
    return SCPI_OK;
}

static enum scpi_status set_elements(struct scpi_call *call)
{
    unsigned mask = element_mask(call, false);

    if (mask)
        call->output->setting[SET_ELEMENTS] = mask;
    return mask ? SCPI_OK : SCPI_ILLEGAL_VALUE;
}

static enum scpi_status clear_errors(struct scpi_call *call)
{
    call->instrument->scpi.error_count = 0;
    return SCPI_OK;
}

const struct scpi_command keithley_commands_2400[] = {
    { "READ", QUERY(read_2400) },
    { "MEASure:VOLTage[:DC]", NULL, measure_2400, VOLTAGE, 0, NULL },
    { "MEASure:CURRent[:DC]", NULL, measure_2400, CURRENT, 0, NULL },
    { "FORMat:ELEMents[:SENSe#]", HANDLERS(set_elements, NULL, SCPI_ANY_VALUES) },
    { "SOURce#:VOLTage:MODE", set_one_choice, get_one_choice, 0, 0, "FIXed" },
    { "SOURce#:CURRent:MODE", set_one_choice, get_one_choice, 0, 0, "FIXed" },
    { "[:SENSe#]:FUNCtion[:ON]", HANDLERS(set_measured, get_measured, SCPI_ANY_VALUES) },
    { "[:SENSe#]:FUNCtion[:ON]:ALL", ACTION(measure_everything, 0) },
    { "[:SENSe#]:FUNCtion:CONCurrent", SWITCH(SET_CONCURRENT) },
    { "[:SENSe#]:CURRent[:DC]:PROTection[:LEVel]", set_current_limit, scpi_get_number,
      SET_CURRENT_LIMIT, SCPI_BOUNDS, NULL },
    { "[:SENSe#]:CURRent[:DC]:PROTection:TRIPped", QUERY(get_limiting) },
    { "[:SENSe#]:VOLTage[:DC]:PROTection[:LEVel]", NUMBER(SET_VOLTAGE_LIMIT) },
    { "STATus:QUEue:CLEar", ACTION(clear_errors, 0) },
    { "SYSTem:RSENse", SWITCH(SET_REMOTE_SENSE) },
    { 0 },
};

/* READ? ["BUFFER"[, SOURce | READing]...] */
static enum scpi_status read_2450(struct scpi_call *call)
{
    struct sim_output *output = call->output;
    enum element reading = is_measured(output, VOLTAGE) ? VOLTAGE : CURRENT;

    if (call->count && !scpi_is(call->parameters[0], "\"DEFBUFFER1\"") &&
        !scpi_is(call->parameters[0], "'DEFBUFFER1'"))
        return SCPI_ILLEGAL_VALUE;
    if (call->count < 2)
        sim_reply_number(call->instrument, measure(output, reading), 0);
    for (int i = 1; i < call->count; i++) {
        int field = scpi_choose(call->parameters[i], "SOURce|READing");
        if (field < 0)
            return SCPI_ILLEGAL_VALUE;

        double value = field                            ? measure(output, reading)
                       : output->setting[SET_READ_BACK] ? measure(output, sourced(output))
                                                        : source_level(output);
        sim_reply_text(call->instrument, i > 1 ? "," : "");
        sim_reply_number(call->instrument, value, 0);
    }
    return SCPI_OK;
}

static enum scpi_status measure_2450(struct scpi_call *call)
{
    call->output->setting[SET_MEASURED] = 1u << call->command->item;
    return read_2450(call);
}

static enum scpi_status get_language(struct scpi_call *call)
{
    sim_reply_text(call->instrument, call->instrument->faults & FAULT_TSP ? "TSP" : "SCPI");
    return SCPI_OK;
}

const struct scpi_command keithley_commands_2450[] = {
    { "READ", HANDLERS(NULL, read_2450, SCPI_ANY_VALUES) },
    { "MEASure:VOLTage[:DC]", NULL, measure_2450, VOLTAGE, SCPI_ANY_VALUES, NULL },
    { "MEASure:CURRent[:DC]", NULL, measure_2450, CURRENT, SCPI_ANY_VALUES, NULL },
    { "*LANG", set_one_choice, get_language, 0, 0, "SCPI" },
    { "OUTPut#:VOLTage[:DC]:SMODe", CHOICE(SET_VOLTAGE_OFF_STATE, OFF_STATES) },
    { "OUTPut#:CURRent[:DC]:SMODe", CHOICE(SET_CURRENT_OFF_STATE, OFF_STATES) },
    { "SOURce#:VOLTage:ILIMit[:LEVel]", set_current_limit, scpi_get_number, SET_CURRENT_LIMIT,
      SCPI_BOUNDS, NULL },
    { "SOURce#:VOLTage:ILIMit[:LEVel]:TRIPped", QUERY(get_limiting) },
    { "SOURce#:CURRent:VLIMit[:LEVel]", NUMBER(SET_VOLTAGE_LIMIT) },
    { "SOURce#:VOLTage:READ:BACK", SWITCH(SET_READ_BACK) },
    { "SOURce#:CURRent:READ:BACK", SWITCH(SET_READ_BACK) },
    { "[:SENSe#]:FUNCtion[:ON]", HANDLERS(set_measured, get_measured, 0) },
    { "[:SENSe#]:CURRent[:DC]:RSENse", SWITCH(SET_REMOTE_SENSE) },
    { "[:SENSe#]:VOLTage[:DC]:RSENse", SWITCH(SET_REMOTE_SENSE) },
    { 0 },
};
