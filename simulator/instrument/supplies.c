/* supplies.c - what bench supplies share, and the Keysight ones. */
#include "simulator/instrument/supply_commands.h"

enum scpi_status supply_get_tripped(struct scpi_call *call)
{
    sim_output_is_on(call->output);
    scpi_reply_choice(call->instrument, call->command->choices,
                      (call->output->trips & (unsigned)call->command->item) != 0);
    return SCPI_OK;
}

enum scpi_status supply_clear_trip(struct scpi_call *call)
{
    call->output->trips &= ~(unsigned)call->command->item;
    sim_output_apply(call->output);
    return SCPI_OK;
}

enum scpi_status supply_get_regulation(struct scpi_call *call)
{
    int state = sim_output_limiting(call->output) ? 1 : call->output->setting[SET_ON] ? 2 : 0;

    scpi_reply_choice(call->instrument, call->command->choices, state);
    return SCPI_OK;
}

struct sim_timed_program *supply_program(const struct scpi_call *call, enum sim_program_kind kind)
{
    return &call->instrument->programs[call->output - call->instrument->outputs][kind];
}

bool supply_number(const struct scpi_call *call, int index, double least, double most,
                   double *value)
{
    return index < call->count && scpi_decimal(call->parameters[index], 0, value) == SCPI_OK &&
           *value >= least && *value <= most;
}

bool supply_timer_group(const struct scpi_call *call, double longest, struct sim_group *group)
{
    const struct sim_span *spans = call->output->spec->spans;

    return supply_number(call, 1, spans[SET_VOLTAGE].min, spans[SET_VOLTAGE].max,
                         &group->voltage) &&
           supply_number(call, 2, 0, spans[SET_CURRENT].max, &group->current) &&
           supply_number(call, 3, 0, longest, &group->seconds);
}

void supply_reply_timer_group(struct sim_instrument *instrument, const struct sim_group *group)
{
    sim_reply_fixed(instrument, group->voltage, 3);
    sim_reply_text(instrument, ",");
    sim_reply_fixed(instrument, group->current, 3);
    sim_reply_text(instrument, ",");
    sim_reply_fixed(instrument, group->seconds, 0);
}

static const struct scpi_command keysight_commands[] = {
    { "MEASure[:SCALar][:VOLTage][:DC]", QUERY(scpi_measure_voltage) },
    { "MEASure[:SCALar]:CURRent[:DC]", QUERY(scpi_measure_current) },
    { "OUTPut[:STATe]", HANDLERS(scpi_set_output, scpi_get_output, 0) },
    { "[:SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_VOLTAGE) },
    { "[:SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_CURRENT) },
    { "INSTrument:NSELect", HANDLERS(scpi_select, scpi_get_selected, 0) },
    { 0 },
};

static const struct scpi_command e36312a_commands[] = {
    { "[:SOURce]:VOLTage:PROTection[:LEVel]", NUMBER(SET_OVP) },
    { "[:SOURce]:VOLTage:PROTection:TRIPped", NULL, supply_get_tripped, TRIP_OVP, 0, "0|1" },
    { "[:SOURce]:VOLTage:PROTection:CLEar", ACTION(supply_clear_trip, TRIP_OVP) },
    { "[:SOURce]:CURRent:PROTection:STATe", SWITCH(SET_OCP_ARMED) },
    { "[:SOURce]:CURRent:PROTection:TRIPped", NULL, supply_get_tripped, TRIP_OCP, 0, "0|1" },
    { "[:SOURce]:CURRent:PROTection:CLEar", ACTION(supply_clear_trip, TRIP_OCP) },
    { "[:SOURce]:VOLTage:SENSe[:SOURce]", CHOICE(SET_REMOTE_SENSE, "INTernal|EXTernal") },
    { "STATus:QUEStionable:INSTrument:ISUMmary#:CONDition", NULL, supply_get_regulation, 0, 0,
      "0|1|2" },
    { 0 },
};

#define E36312A_OUTPUT(volts, least_amperes, amperes, ovp)                                         \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { 0, volts, 0.001, 0, 0 },                                      \
                   [SET_CURRENT] = { least_amperes, amperes, 0.001, (int)(amperes), 0 },           \
                   [SET_OVP] = { 0.5, ovp, 0.001, ovp, 0 },                                        \
                   [SET_OVP_ARMED] = { .initial = 1 } },                                           \
        .set_current = { 0.0005, 0.003, 0 }, .set_voltage = { 0.0002, 0.001, 0 },                  \
        .ammeter = { { 0.0005, 0.003, 0 }, 0.0001, 0 },                                            \
        .voltmeter = { { 0.0005, 0.002, 0 }, 0.0001, 0 }, .leakage_resistance = 1e6,               \
    }

static const struct sim_output_spec e36312a_6v = E36312A_OUTPUT(6.18, 0.002, 5.15, 6.6);
static const struct sim_output_spec e36312a_25v = E36312A_OUTPUT(25.75, 0.001, 1.03, 27.5);
static const struct sim_output_spec e36313a_6v = E36312A_OUTPUT(6.18, 0.002, 10.3, 6.6);
static const struct sim_output_spec e36313a_25v = E36312A_OUTPUT(25.75, 0.001, 2.06, 27.5);

#define E36300_FAMILY                                                                              \
    .variants = VARIANT_NO_SENSE_LEADS, .roles = SIM_CHARGER,                                      \
    .quirks = QUIRK_CHANNEL_LISTS | QUIRK_TRIP_LATCHES | QUIRK_PLUS_ZERO, .usual_link = LINK_TCP,  \
    .has_tcp = true, .has_usbtmc = true, .framing = FRAMING_LF, .terminator = "\n",                \
    .notation = NOTATION_SIGNED_EXPONENT, .setter_time = 0.005, .query_time = 0.01,                \
    .obey = scpi_obey,                                                                             \
    .commands = { keysight_commands, e36312a_commands, scpi_common_commands, scpi_error_commands,  \
                  scpi_remote_commands },                                                          \
    .circuit = &sim_supply_circuit, .usable_outputs = 3

const struct sim_model sim_keysight_e36312a = {
    .name = "keysight-e36312a",
    .identity = "Keysight Technologies,E36312A,MY5900####,2.1.0-1.0.4-1.12",
    .outputs = { &e36312a_6v, &e36312a_25v, &e36312a_25v },
    E36300_FAMILY,
};

const struct sim_model sim_e36312a_relatives[] = {
    { .name = "keysight-e36313a",
      .like = &sim_keysight_e36312a,
      .identity = "Keysight Technologies,E36313A,MY5900####,2.1.0-1.0.4-1.12",
      .outputs = { &e36313a_6v, &e36313a_25v, &e36313a_25v },
      E36300_FAMILY },
    { 0 },
};

#define E3631A_NAMES "P6V|P25V|N25V"

/* The output that an optional parameter names; NULL if it names none. */
static struct sim_output *e3631a_output(struct scpi_call *call)
{
    int index = call->count == 1 ? scpi_choose(call->parameters[0], E3631A_NAMES) : -1;

    return !call->count ? call->output : index < 0 ? NULL : &call->instrument->outputs[index];
}

static enum scpi_status e3631a_measure(struct scpi_call *call)
{
    struct scpi_call named = *call;

    if (!(named.output = e3631a_output(call)))
        return SCPI_ILLEGAL_VALUE;
    sim_instrument_work(call->instrument, 0.06);
    return call->command->item == SET_VOLTAGE ? scpi_measure_voltage(&named)
                                              : scpi_measure_current(&named);
}

static enum scpi_status e3631a_get_applied(struct scpi_call *call)
{
    const struct sim_output *output = e3631a_output(call);

    if (!output)
        return SCPI_ILLEGAL_VALUE;
    sim_reply_text(call->instrument, "\"");
    sim_reply_exponent(call->instrument, output->setting[SET_VOLTAGE], true);
    sim_reply_text(call->instrument, ",");
    sim_reply_exponent(call->instrument, output->setting[SET_CURRENT], true);
    sim_reply_text(call->instrument, "\"");
    return SCPI_OK;
}

static const struct scpi_command e3631a_commands[] = {
    { "MEASure[:VOLTage][:DC]", NULL, e3631a_measure, SET_VOLTAGE, SCPI_ANY_VALUES, NULL },
    { "MEASure:CURRent[:DC]", NULL, e3631a_measure, SET_CURRENT, SCPI_ANY_VALUES, NULL },
    { "APPLy", HANDLERS(NULL, e3631a_get_applied, SCPI_ANY_VALUES) },
    { "INSTrument[:SELect]", scpi_select, scpi_get_selected, 0, 0, E3631A_NAMES },
    { "SYSTem:RWLock", REMOTE(true) },
    { 0 },
};

#define E3631A_OUTPUT(least_volts, volts, amperes, bleeder)                                        \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { least_volts, volts, 0.0005, 0, 0 },                           \
                   [SET_CURRENT] = { 0, amperes, 0.0005, (int)(amperes), 0 } },                    \
        .set_current = { 0.002, 0.010, 0 }, .set_voltage = { 0.001, 0.005, 0 },                    \
        .ammeter = { { 0.002, 0.010, 0 }, 0.0005, 0 },                                             \
        .voltmeter = { { 0.001, 0.005, 0 }, 0.0005, 0 }, .leakage_resistance = (bleeder),          \
    }

static const struct sim_output_spec e3631a_6v = E3631A_OUTPUT(0, 6.18, 5.15, 390);
static const struct sim_output_spec e3631a_plus = E3631A_OUTPUT(0, 25.75, 1.03, 1e6);
static const struct sim_output_spec e3631a_minus = E3631A_OUTPUT(-25.75, 0, 1.03, 1e6);

const struct sim_model sim_keysight_e3631a = {
    .name = "keysight-e3631a",
    .roles = SIM_CHARGER,
    .quirks = QUIRK_NEEDS_REMOTE | QUIRK_NEEDS_DTR | QUIRK_ONE_SWITCH | QUIRK_PLUS_ZERO,
    .identity = "HEWLETT-PACKARD,E3631A,0,3.2-6.0-2.0",
    .usual_link = LINK_SERIAL,
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 2 },
    .framing = FRAMING_LF,
    .terminator = "\r\n",
    .notation = NOTATION_SIGNED_EXPONENT,
    .setter_time = 0.04,
    .query_time = 0.02,
    .obey = scpi_obey,
    .commands = { e3631a_commands, keysight_commands, scpi_common_commands, scpi_error_commands,
                  scpi_remote_commands },
    .circuit = &sim_supply_circuit,
    .outputs = { &e3631a_6v, &e3631a_plus, &e3631a_minus },
    .usable_outputs = 2,
};
