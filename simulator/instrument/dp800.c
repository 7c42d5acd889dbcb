/* dp800.c - the Rigol DP800 supplies. */
#include "simulator/instrument/supply_commands.h"

static enum scpi_status measure_all(struct scpi_call *call)
{
    scpi_measure_voltage(call);
    sim_reply_text(call->instrument, ",");
    scpi_measure_current(call);
    sim_reply_text(call->instrument, ",");
    if (call->instrument->faults & FAULT_OVERFLOW)
        return scpi_measure_power(call);
    sim_reply_fixed(call->instrument, call->output->last_voltage * call->output->last_current, 3);
    return SCPI_OK;
}

static bool has_sense(const struct scpi_call *call)
{
    return call->output->spec->spans[SET_REMOTE_SENSE].max > 0;
}

static enum scpi_status set_sense(struct scpi_call *call)
{
    return has_sense(call) ? scpi_set_switch(call) : SCPI_CONFLICT;
}

static enum scpi_status get_sense(struct scpi_call *call)
{
    if (has_sense(call))
        return scpi_get_switch(call);
    sim_reply_text(call->instrument, "NONE");
    return SCPI_OK;
}

static enum scpi_status select_output(struct scpi_call *call)
{
    return call->instrument->output_count > 1 ? scpi_select(call) : SCPI_UNDEFINED_HEADER;
}

static const struct scpi_command commands[] = {
    { "MEASure[:VOLTage][:DC]", NAMED(NULL, scpi_measure_voltage, 0, NULL) },
    { "MEASure:CURRent[:DC]", NAMED(NULL, scpi_measure_current, 0, NULL) },
    { "MEASure:POWEr[:DC]", NAMED(NULL, scpi_measure_power, 0, NULL) },
    { "MEASure:ALL[:DC]", NAMED(NULL, measure_all, 0, NULL) },
    { "OUTPut[:STATe]", NAMED(scpi_set_output, scpi_get_output, 0, NULL) },
    { "OUTPut:MODE", NAMED(NULL, supply_get_regulation, 0, "UR|CC|CV") },
    { "OUTPut:CVCC", NAMED(NULL, supply_get_regulation, 0, "UR|CC|CV") },
    { "OUTPut:SENSe", NAMED(set_sense, get_sense, SET_REMOTE_SENSE, NULL) },
    { "OUTPut:OVP[:STATe]", NAMED(scpi_set_switch, scpi_get_switch, SET_OVP_ARMED, NULL) },
    { "OUTPut:OCP[:STATe]", NAMED(scpi_set_switch, scpi_get_switch, SET_OCP_ARMED, NULL) },
    { "OUTPut:OVP:VALue", NAMED(scpi_set_number, scpi_get_number, SET_OVP, NULL) },
    { "OUTPut:OCP:VALue", NAMED(scpi_set_number, scpi_get_number, SET_OCP, NULL) },
    { "OUTPut:OVP:QUES", NAMED(NULL, supply_get_tripped, TRIP_OVP, "NO|YES") },
    { "OUTPut:OCP:QUES", NAMED(NULL, supply_get_tripped, TRIP_OCP, "NO|YES") },
    { "OUTPut:OVP:CLEAR", NAMED_ACTION(supply_clear_trip, TRIP_OVP) },
    { "OUTPut:OCP:CLEAR", NAMED_ACTION(supply_clear_trip, TRIP_OCP) },
    { "[:SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_VOLTAGE) },
    { "[:SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_CURRENT) },
    { "INSTrument:NSELect", HANDLERS(select_output, scpi_get_selected, 0) },
    { "SYSTem:BEEPer[:STATe]", SWITCH(SET_BEEPER) },
    { 0 },
};

/* Its protections reach a tenth beyond its rating. */
#define DP800_OUTPUT(least_volts, volts, amperes, rated_volts, rated_amperes, sense)               \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { least_volts, volts, 0.001, 0, 3 },                            \
                   [SET_CURRENT] = { 0, amperes, 0.001, rated_amperes, 4 },                        \
                   [SET_OVP] = { 0.01, (rated_volts)*11 / 10.0, 0.001, (rated_volts)*11 / 10.0,    \
                                 3 },                                                              \
                   [SET_OCP] = { 0.001, (rated_amperes)*11 / 10.0, 0.001,                          \
                                 (rated_amperes)*11 / 10.0, 4 },                                   \
                   [SET_REMOTE_SENSE] = { .max = (sense) } },                                      \
        .set_current = { 0.002, 0.010, 0 }, .set_voltage = { 0.0002, 0.001, 0 },                   \
        .protection = { 0.005, 0.5, 0 }, .ammeter = { { 0.0015, 0.005, 0 }, 0.001, 4 },            \
        .voltmeter = { { 0.0005, 0.002, 0 }, 0.001, 4 }, .leakage_resistance = 1e6,                \
    }

static const struct sim_output_spec dp832_30v = DP800_OUTPUT(0, 32, 3.2, 30, 3, false);
static const struct sim_output_spec dp832_5v = DP800_OUTPUT(0, 5.3, 3.2, 5, 3, false);
static const struct sim_output_spec dp831_8v = DP800_OUTPUT(0, 8.4, 5.3, 8, 5, false);
static const struct sim_output_spec dp831_plus = DP800_OUTPUT(0, 32, 2.1, 30, 2, false);
static const struct sim_output_spec dp831_minus = DP800_OUTPUT(-32, 0, 2.1, 30, 2, false);
static const struct sim_output_spec dp821_60v = DP800_OUTPUT(0, 63, 1.05, 60, 1, false);
static const struct sim_output_spec dp821_8v = DP800_OUTPUT(0, 8.4, 10.5, 8, 10, true);
/* On the lower of its two ranges. */
static const struct sim_output_spec dp811_20v = DP800_OUTPUT(0, 21, 10.5, 20, 10, true);

#define DP800_FAMILY                                                                               \
    .roles = SIM_CHARGER, .quirks = QUIRK_ON_OFF | QUIRK_TRIP_LATCHES, .usual_link = LINK_TCP,     \
    .has_tcp = true, .has_usbtmc = true,                                                           \
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },                     \
    .framing = FRAMING_CR_LF_SERIAL, .terminator = "\n", .setter_time = 0.002,                     \
    .query_time = 0.002, .obey = scpi_obey, .circuit = &sim_supply_circuit,                        \
    .commands = { commands, dp800_program_commands, scpi_common_commands, scpi_error_commands,     \
                  scpi_remote_commands }

enum {
    DP800_VARIANTS = VARIANT_PROTECTION_EARLY | VARIANT_PROTECTION_LATE | VARIANT_TIMER_RESTARTS |
                     VARIANT_STOP_ENDS_PROGRAM
};

const struct sim_model sim_rigol_dp832 = {
    .name = "rigol-dp832",
    .variants = DP800_VARIANTS,
    .identity = "RIGOL TECHNOLOGIES,DP832,DP8C19420####,00.01.14",
    .outputs = { &dp832_30v, &dp832_30v, &dp832_5v },
    .usable_outputs = 3,
    DP800_FAMILY,
};

const struct sim_model sim_dp832_relatives[] = {
    { .name = "rigol-dp811",
      .like = &sim_rigol_dp832,
      .identity = "RIGOL TECHNOLOGIES,DP811A,DP8D19350####,00.01.14",
      .variants = DP800_VARIANTS | VARIANT_NO_SENSE_LEADS,
      .outputs = { &dp811_20v },
      DP800_FAMILY },
    { .name = "rigol-dp821",
      .like = &sim_rigol_dp832,
      .identity = "RIGOL TECHNOLOGIES,DP821A,DP8E19420####,00.01.14",
      .variants = DP800_VARIANTS | VARIANT_NO_SENSE_LEADS,
      .outputs = { &dp821_60v, &dp821_8v },
      .usable_outputs = 2,
      DP800_FAMILY },
    { .name = "rigol-dp831",
      .like = &sim_rigol_dp832,
      .identity = "RIGOL TECHNOLOGIES,DP831A,DP8A19420####,00.01.14",
      .variants = DP800_VARIANTS,
      .outputs = { &dp831_8v, &dp831_plus, &dp831_minus },
      .usable_outputs = 2,
      DP800_FAMILY },
    { 0 },
};
