/* dm3058.c - the Rigol DM3058 multimeter. It takes one set of commands at a time, and starts with
 * Rigol's own. */
#include "simulator/instrument/multimeter_commands.h"

#define COMMAND_SETS "RIGOL|AGILENT|FLUKE"

static enum scpi_status set_command_set(struct scpi_call *call)
{
    int set = scpi_choose(call->parameters[0], COMMAND_SETS);

    if (set < 0)
        return SCPI_ILLEGAL_VALUE;
    meter_of(call)->command_set = set;
    return SCPI_OK;
}

static enum scpi_status get_command_set(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, COMMAND_SETS, meter_of(call)->command_set);
    return SCPI_OK;
}

static enum scpi_status rigol_select(struct scpi_call *call)
{
    meter_of(call)->function = call->command->item;
    return SCPI_OK;
}

static enum scpi_status rigol_get_function(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, "DCV|ACV", (int)meter_of(call)->function);
    return SCPI_OK;
}

static enum scpi_status rigol_measure(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    size_t start = instrument->reply_length;

    rigol_select(call);
    sim_reply_number(instrument, sim_multimeter_read(instrument), 0);
    for (size_t i = start; i < instrument->reply_length; i++)
        if (instrument->reply[i] == 'E')
            instrument->reply[i] = 'e';
    return SCPI_OK;
}

/* By its number. */
static enum scpi_status rigol_set_range(struct scpi_call *call)
{
    static const int numbers[] = { 0, 1, 2, 3, 4, 0, 4, 2 };
    int choice = scpi_choose(call->parameters[0], "0|1|2|3|4|MIN|MAX|DEF");

    if (choice < 0)
        return SCPI_ILLEGAL_VALUE;
    meter_of(call)->range = spec_of(call)->ranges[numbers[choice]];
    return SCPI_OK;
}

static enum scpi_status rigol_get_range(struct scpi_call *call)
{
    int number = 0;

    while (spec_of(call)->ranges[number] < present_range(call))
        number++;
    sim_reply_fixed(call->instrument, number, 0);
    return SCPI_OK;
}

static enum scpi_status rigol_set_ranging(struct scpi_call *call)
{
    int manual = scpi_choose(call->parameters[0], "AUTO|MANU");

    if (manual < 0)
        return SCPI_ILLEGAL_VALUE;
    meter_of(call)->range = manual ? present_range(call) : 0;
    return SCPI_OK;
}

/* 123, 20 or 2.5 readings a second. */
static enum scpi_status rigol_set_rate(struct scpi_call *call)
{
    static const double cycles[] = { 0.4, 2.5, 20 };
    int rate = scpi_choose(call->parameters[0], "F|M|S");

    if (rate < 0)
        return SCPI_ILLEGAL_VALUE;
    meter_of(call)->cycles = cycles[rate];
    return SCPI_OK;
}

static const struct scpi_command rigol_commands[] = {
    { "*RST", ACTION(multimeter_reset, 0) },
    { "FUNCtion", QUERY(rigol_get_function) },
    { "FUNCtion:VOLTage:DC", ACTION(rigol_select, METER_DC_VOLTS) },
    { "FUNCtion:VOLTage:AC", ACTION(rigol_select, METER_AC_VOLTS) },
    { "MEASure", HANDLERS(rigol_set_ranging, NULL, 0) },
    { "MEASure:VOLTage:DC", rigol_set_range, rigol_measure, METER_DC_VOLTS, 0, NULL },
    { "MEASure:VOLTage:DC:RANGe", QUERY(rigol_get_range) },
    { "MEASure:VOLTage:DC:IMPEdance", ONE_OF("10M|10G") },
    { "RATE:VOLTage:DC", HANDLERS(rigol_set_rate, NULL, 0) },
    { 0 },
};

static const struct scpi_command *rigol_command_set(const struct sim_instrument *instrument)
{
    const struct scpi_command *const sets[] = { rigol_commands, multimeter_commands, NULL };

    return sets[instrument->multimeter.command_set];
}

static const struct scpi_command command_set_commands[] = {
    { "CMDSET", HANDLERS(set_command_set, get_command_set, 0) },
    { 0 },
};

const struct sim_model sim_rigol_dm3058 = {
    .name = "rigol-dm3058",
    .roles = SIM_VOLTMETER,
    .identity = "Rigol Technologies,DM3058,DM3L23230####,01.01.00.02.03.01",
    .usual_link = LINK_USBTMC,
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },
    .framing = FRAMING_CR_LF_SERIAL,
    .notation = NOTATION_EXPONENT,
    .commands = { command_set_commands, scpi_common_commands, scpi_error_commands },
    .command_set = rigol_command_set,
    .multimeter =
        &(const struct sim_multimeter_spec){
            .ranges = { 0.2, 2, 20, 200, 1000 },
            .accuracy = { 0.00015, 0.0008, 0 },
            .counts = 2e5,
            .initial_cycles = 20,
        },
    MULTIMETER,
};
