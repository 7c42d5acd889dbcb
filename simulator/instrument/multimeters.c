/* multimeters.c - the Keysight 34461A and Siglent SDM3055 bench multimeters. */
#include <math.h>

#include "simulator/instrument/multimeter_commands.h"

#define LIMITS "MINimum|MAXimum|DEFault|AUTO"
#define UNITS "C|F|K"

static enum scpi_status set_range(struct scpi_call *call)
{
    int limit = scpi_choose(call->parameters[0], LIMITS);
    double volts = limit == 0 ? 0 : 1000;

    if (limit < 0 && scpi_decimal(call->parameters[0], 'V', &volts))
        return SCPI_WRONG_TYPE;
    if (fabs(volts) > 1000)
        return SCPI_OUT_OF_RANGE;
    meter_of(call)->range = limit > 1 ? 0 : sim_range_for(spec_of(call)->ranges, fabs(volts));
    return SCPI_OK;
}

static enum scpi_status get_range(struct scpi_call *call)
{
    sim_reply_number(call->instrument, present_range(call), 0);
    return SCPI_OK;
}

static enum scpi_status set_autorange(struct scpi_call *call)
{
    bool on;
    enum scpi_status status = scpi_boolean(call->parameters[0], &on);

    if (!status)
        meter_of(call)->range = on ? 0 : present_range(call);
    return status;
}

static enum scpi_status get_autorange(struct scpi_call *call)
{
    scpi_reply_switch(call->instrument, !meter_of(call)->range);
    return SCPI_OK;
}

static enum scpi_status set_cycles(struct scpi_call *call)
{
    double cycles;

    if (scpi_decimal(call->parameters[0], 0, &cycles) || cycles < 0.02 || cycles > 100)
        return SCPI_OUT_OF_RANGE;
    meter_of(call)->cycles = cycles;
    return SCPI_OK;
}

static enum scpi_status get_cycles(struct scpi_call *call)
{
    sim_reply_number(call->instrument, meter_of(call)->cycles, 0);
    return SCPI_OK;
}

static enum scpi_status set_samples(struct scpi_call *call)
{
    double samples;

    /* A real one takes more than a simulated reply holds. */
    if (scpi_decimal(call->parameters[0], 0, &samples) || samples < 1 || samples > 10)
        return SCPI_OUT_OF_RANGE;
    meter_of(call)->samples = (int)samples;
    return SCPI_OK;
}

/* Whichever probe is named is taken to be the one that is fitted. */
static enum scpi_status check_probe(const struct scpi_call *call)
{
    const char *const choices[] = { spec_of(call)->probes, spec_of(call)->probe_types };

    for (int i = 0; i < call->count && i < 2; i++)
        if (scpi_choose(call->parameters[i], choices[i]) < 0)
            return SCPI_ILLEGAL_VALUE;
    return SCPI_OK;
}

/* The row's item is the function. Range, speed and count go back to their defaults. */
static enum scpi_status configure(struct scpi_call *call)
{
    struct sim_multimeter *meter = meter_of(call);
    enum scpi_status status = SCPI_OK;

    if (call->command->item == METER_TEMPERATURE)
        status = check_probe(call);
    else if (call->count)
        status = set_range(call);
    else
        meter->range = 0;
    if (status)
        return status;
    meter->function = call->command->item;
    meter->cycles = spec_of(call)->initial_cycles;
    meter->samples = 1;
    meter->fetchable = false;
    return SCPI_OK;
}

static enum scpi_status read_samples(struct scpi_call *call)
{
    for (int i = 0; i < meter_of(call)->samples; i++) {
        sim_reply_text(call->instrument, i ? "," : "");
        sim_reply_number(call->instrument, sim_multimeter_read(call->instrument), 0);
    }
    return SCPI_OK;
}

static enum scpi_status measure(struct scpi_call *call)
{
    enum scpi_status status = configure(call);

    return status ? status : read_samples(call);
}

static enum scpi_status initiate(struct scpi_call *call)
{
    sim_multimeter_read(call->instrument);
    meter_of(call)->fetchable = true;
    return SCPI_OK;
}

static enum scpi_status fetch(struct scpi_call *call)
{
    if (!meter_of(call)->fetchable)
        return SCPI_CONFLICT;
    sim_reply_number(call->instrument, meter_of(call)->last, 0);
    return SCPI_OK;
}

static enum scpi_status set_function(struct scpi_call *call)
{
    static const char *const names[] = { "VOLTage[:DC]", "VOLTage:AC", "TEMPerature" };
    struct scpi_word word = call->parameters[0];
    int last = spec_of(call)->probes ? METER_TEMPERATURE : METER_AC_VOLTS, suffix;

    if (word.length < 3 || (word.text[0] != '"' && word.text[0] != '\''))
        return SCPI_WRONG_TYPE;
    for (int function = 0; function <= last; function++) {
        if (scpi_header_fits(names[function], (struct scpi_word){ word.text + 1, word.length - 2 },
                             &suffix)) {
            meter_of(call)->function = function;
            return SCPI_OK;
        }
    }
    return SCPI_ILLEGAL_VALUE;
}

static const char *const function_names[] = { "\"VOLT", "\"VOLT:AC", "\"TEMP" };

static enum scpi_status get_function(struct scpi_call *call)
{
    sim_reply_text(call->instrument, function_names[meter_of(call)->function]);
    sim_reply_text(call->instrument, "\"");
    return SCPI_OK;
}

static enum scpi_status get_configuration(struct scpi_call *call)
{
    sim_reply_text(call->instrument, function_names[meter_of(call)->function]);
    sim_reply_text(call->instrument, " ");
    get_range(call);
    sim_reply_text(call->instrument, "\"");
    return SCPI_OK;
}

static enum scpi_status set_unit(struct scpi_call *call)
{
    int unit = scpi_choose(call->parameters[0], UNITS);

    if (unit < 0)
        return SCPI_ILLEGAL_VALUE;
    meter_of(call)->unit = unit;
    return SCPI_OK;
}

static enum scpi_status get_unit(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, UNITS, (int)meter_of(call)->unit);
    return SCPI_OK;
}

enum scpi_status scpi_take_choice(struct scpi_call *call)
{
    return scpi_choose(call->parameters[0], call->command->choices) < 0 ? SCPI_ILLEGAL_VALUE
                                                                        : SCPI_OK;
}

enum scpi_status multimeter_reset(struct scpi_call *call)
{
    int command_set = meter_of(call)->command_set;

    sim_multimeter_power_on(call->instrument);
    meter_of(call)->command_set = command_set;
    return SCPI_OK;
}

#define CONFIGURE(function) configure, NULL, function, SCPI_NO_VALUE | SCPI_ANY_VALUES, NULL
#define MEASURE(function) NULL, measure, function, SCPI_ANY_VALUES, NULL

const struct scpi_command multimeter_commands[] = {
    { "*RST", ACTION(multimeter_reset, 0) },
    { "READ", QUERY(read_samples) },
    { "INITiate[:IMMediate]", ACTION(initiate, 0) },
    { "FETCh", QUERY(fetch) },
    { "ABORt", ACTION(scpi_accept, 0) },
    { "CONFigure", QUERY(get_configuration) },
    { "CONFigure[:VOLTage]:DC", CONFIGURE(METER_DC_VOLTS) },
    { "CONFigure:VOLTage", CONFIGURE(METER_DC_VOLTS) },
    { "CONFigure[:VOLTage]:AC", CONFIGURE(METER_AC_VOLTS) },
    { "MEASure[:VOLTage][:DC]", MEASURE(METER_DC_VOLTS) },
    { "MEASure[:VOLTage]:AC", MEASURE(METER_AC_VOLTS) },
    { "[:SENSe]:FUNCtion[:ON]", HANDLERS(set_function, get_function, 0) },
    { "[:SENSe]:VOLTage[:DC]:RANGe", HANDLERS(set_range, get_range, 0) },
    { "[:SENSe]:VOLTage[:DC]:RANGe:AUTO", HANDLERS(set_autorange, get_autorange, 0) },
    { "[:SENSe]:VOLTage[:DC]:NPLCycles", HANDLERS(set_cycles, get_cycles, 0) },
    { "SAMPle:COUNt", HANDLERS(set_samples, NULL, 0) },
    { "TRIGger:COUNt", ONE_OF("1") },
    { "TRIGger:SOURce", ONE_OF("IMMediate") },
    { 0 },
};

static const struct scpi_command temperature_commands[] = {
    { "CONFigure:TEMPerature", CONFIGURE(METER_TEMPERATURE) },
    { "MEASure:TEMPerature", MEASURE(METER_TEMPERATURE) },
    { "UNIT:TEMPerature", HANDLERS(set_unit, get_unit, 0) },
    { 0 },
};

static const struct scpi_command keysight_commands[] = {
    { "[:SENSe]:TEMPerature:NPLCycles", HANDLERS(set_cycles, get_cycles, 0) },
    { "[:SENSe]:VOLTage[:DC]:IMPedance:AUTO", ONE_OF("OFF|ON|0|1") },
    { "[:SENSe]:VOLTage[:DC]:ZERO:AUTO", ONE_OF("OFF|ON|0|1|ONCE") },
    { "[:SENSe]:VOLTage[:DC]:NULL[:STATe]", ONE_OF("OFF|0") },
    { "SYSTem:LOCal", REMOTE(false) },
    { 0 },
};

static const struct scpi_command siglent_commands[] = {
    { "[:SENSe]:VOLTage[:DC]:IMPedance", ONE_OF("10M|10G") },
    { "[:SENSe]:VOLTage[:DC]:NULL[:STATe]", ONE_OF("OFF|0") },
    { 0 },
};

const struct sim_model sim_keysight_34461a = {
    .name = "keysight-34461a",
    .roles = SIM_VOLTMETER | SIM_THERMOMETER,
    .quirks = QUIRK_PLUS_ZERO,
    .identity = "Keysight Technologies,34461A,MY5321####,A.02.08-02.37-02.08-00.49-01-01",
    .usual_link = LINK_TCP,
    .notation = NOTATION_SIGNED_EXPONENT,
    .commands = { multimeter_commands, temperature_commands, keysight_commands,
                  scpi_common_commands, scpi_error_commands },
    .multimeter =
        &(const struct sim_multimeter_spec){
            .ranges = { 0.1, 1, 10, 100, 1000 },
            .accuracy = { 0.000035, 0.00005, 0 },
            .counts = 1e6,
            .initial_cycles = 10,
            .probes = "FRTD|RTD|FTHermistor|THERmistor|DEFault",
            .probe_types = "85|5000|DEFault",
        },
    MULTIMETER,
};

const struct sim_model sim_siglent_sdm3055 = {
    .name = "siglent-sdm3055",
    .roles = SIM_VOLTMETER | SIM_THERMOMETER,
    .quirks = QUIRK_PLUS_ZERO,
    .identity = "Siglent Technologies,SDM3055,SDM35GBX5R####,1.01.01.22R1",
    .usual_link = LINK_TCP,
    .notation = NOTATION_SIGNED_EXPONENT,
    .commands = { multimeter_commands, temperature_commands, siglent_commands, scpi_common_commands,
                  scpi_error_commands },
    .multimeter =
        &(const struct sim_multimeter_spec){
            .ranges = { 0.2, 2, 20, 200, 1000 },
            .accuracy = { 0.00015, 0.0008, 0 },
            .counts = 2e5,
            .initial_cycles = 10,
            /* THER is a thermocouple here. */
            .probes = "RTD|THER|DEFault",
            .probe_types = "PT100|BITS90|EITS90|JITS90|KITS90|NITS90|RITS90|SITS90|TITS90|DEFault",
        },
    MULTIMETER,
};
