/* model.h - what sets one simulated instrument model apart from the others. */
#ifndef SIMULATOR_INSTRUMENT_MODEL_H
#define SIMULATOR_INSTRUMENT_MODEL_H

#include "drivers/link/link.h"
#include "simulator/world.h"

struct scpi_command;
struct sim_instrument;
struct sim_output;

enum sim_role {
    SIM_LOAD = 1,
    SIM_CHARGER = 2,
    SIM_CHAMBER = 4,
    SIM_VOLTMETER = 8,
    SIM_THERMOMETER = 16
};

/* All that an output can be told. Switches are 0 or 1, and choices count from 0. */
enum sim_setting {
    SET_ON,
    SET_CURRENT,
    SET_VOLTAGE,
    SET_FUNCTION,
    SET_PROGRAM,
    SET_CURRENT_RANGE,
    SET_VOLTAGE_RANGE,
    SET_CURRENT_LIMIT,
    SET_VOLTAGE_LIMIT,
    SET_REMOTE_SENSE,
    SET_AVERAGING,
    SET_SHORT,
    SET_TRANSIENT,
    SET_VON,
    SET_VON_LATCH,
    SET_OVP,
    SET_OVP_ARMED,
    SET_OCP,
    SET_OCP_ARMED,
    SET_OCP_DELAY,
    SET_TIMER,
    SET_TIMER_ARMED,
    SET_BATTERY_CURRENT,
    SET_BATTERY_RANGE,
    SET_BATTERY_FUNCTION,
    SET_STOP_VOLTAGE,
    SET_STOP_VOLTAGE_ARMED,
    SET_STOP_CAPACITY, /* mAh */
    SET_STOP_CAPACITY_ARMED,
    SET_STOP_TIME,
    SET_STOP_TIME_ARMED,
    SET_CURRENT_AUTORANGE,
    SET_VOLTAGE_AUTORANGE,
    SET_VOLTMETER_RANGE,
    SET_VOLTMETER_AUTORANGE,
    SET_CONCURRENT,
    SET_VOLTAGE_OFF_STATE,
    SET_CURRENT_OFF_STATE,
    SET_READ_BACK,
    SET_MEASURED, /* a mask of quantities */
    SET_ELEMENTS, /* a mask of the fields of a reading */
    SET_BEEPER,
    SET_PANEL_LOCK,
    SET_TRACKING,
    SETTING_COUNT
};

enum sim_function { FUNCTION_CURRENT, FUNCTION_VOLTAGE, FUNCTION_RESISTANCE, FUNCTION_POWER };
enum sim_tracking { TRACKING_NONE, TRACKING_SERIES, TRACKING_PARALLEL };
enum sim_program { PROGRAM_FIXED, PROGRAM_LIST, PROGRAM_WAVE, PROGRAM_BATTERY };

struct sim_span {
    double min, max;
    double step; /* 0: as fine as it is given */
    double initial;
    int decimals; /* in replies */
};

/* A unit's own error is drawn from within ±(gain × value + offset), around the bias. */
struct sim_accuracy {
    double gain, offset, bias;
};

struct sim_meter {
    struct sim_accuracy accuracy;
    double step;
    int decimals;
};

/* Offsets and steps of current are those of the lowest range, and grow with the range. */
struct sim_output_spec {
    struct sim_span spans[SETTING_COUNT];
    double current_ranges[11], voltage_ranges[7]; /* rising, and ended by 0 */
    double most_current[7]; /* on each of the voltage ranges, where that is less than its rating */
    struct sim_accuracy set_current, set_voltage;
    struct sim_accuracy protection; /* of a supply's OVP and OCP, in volts and in amperes */
    struct sim_meter ammeter, voltmeter;
    double leakage_resistance; /* across the terminals; 0 for none */
};

/* How a kind of output behaves electrically. */
struct sim_circuit {
    void (*present)(struct sim_output *output, struct sim_terminal *terminal);
    /* Lets the protections of an output that is on act on the true values at its terminals.
     * True if that changed anything. */
    bool (*protect)(struct sim_output *output, double voltage, double current);
};

enum sim_notation {
    NOTATION_FIXED,           /* 0.0030 */
    NOTATION_SIX_SIGNIFICANT, /* 0.0984039 */
    NOTATION_FIVE_DIGITS,     /* 0.1093, 10.000 */
    NOTATION_EXPONENT,        /* 1.050000E-04 */
    NOTATION_SIGNED_EXPONENT, /* +1.050000E-04 */
};

enum sim_framing {
    FRAMING_LF,           /* a CR before it is white space */
    FRAMING_LF_ALONE,     /* a CR spoils the command */
    FRAMING_CR_LF,        /* an LF alone spoils it */
    FRAMING_CR_LF_SERIAL, /* CR LF on a serial port, LF elsewhere */
    FRAMING_CR_OR_LF,
    FRAMING_SILENCE, /* a pause ends the message */
};

enum sim_quirk {
    QUIRK_NEEDS_REMOTE = 1 << 0, /* setters are refused in local mode */
    QUIRK_NEEDS_DTR = 1 << 1,
    QUIRK_CONTROL_C = 1 << 2,
    QUIRK_CHANNEL_LISTS = 1 << 3,
    QUIRK_UNITS = 1 << 4,      /* numbers carry their unit, both ways */
    QUIRK_ON_OFF = 1 << 5,     /* switches read ON and OFF, not 1 and 0 */
    QUIRK_ONE_SWITCH = 1 << 6, /* for all outputs */
    QUIRK_TRIP_LATCHES = 1 << 7,
    QUIRK_RESET_LEAVES_ON = 1 << 8,
    QUIRK_BLIND_WHILE_OFF = 1 << 9,
    QUIRK_PLUS_ZERO = 1 << 10, /* error codes carry a sign */
    QUIRK_STARTS_STOPPED = 1 << 11,
    QUIRK_FAHRENHEIT = 1 << 12,
    QUIRK_LIMITS_TRIP = 1 << 13, /* a load's limits of current and voltage are its OCP and OVP */
    QUIRK_BARE_ERRORS = 1 << 14, /* without quotes, and a real error is followed by an empty line */
};

enum { SIM_MAX_OUTPUTS = 3 };

struct sim_model {
    const char *name;
    const struct sim_model *like; /* the model that it is a relative of, or NULL */
    const char *description;      /* as a station file names it, if not by its own name */
    unsigned roles, quirks;
    unsigned variants;    /* the ways in which one unit may differ from the next; see variants.h */
    const char *identity; /* a run of '#' stands for the unit's number */

    enum link_kind usual_link;
    bool has_tcp, has_usbtmc;
    struct serial_settings serial; /* a baud rate of 0: no serial port */
    bool serial_set_on_panel;      /* so a station file has to state the settings */

    enum sim_framing framing;
    const char *terminator; /* of replies */
    enum sim_notation notation;
    double setter_time, query_time; /* how long each keeps it busy */
    double least_gap;               /* a message that follows another sooner is lost */
    double least_read_delay;        /* on USBTMC, from a query to the reading of its reply */

    /* Obeys one whole message, without its terminator. */
    void (*obey)(struct sim_instrument *instrument, const char *message, size_t length);
    const struct scpi_command *commands[5]; /* tables, each ended by an empty row */
    /* If it has several languages: the table in force, or NULL. It comes before the others. */
    const struct scpi_command *(*command_set)(const struct sim_instrument *instrument);

    const struct sim_circuit *circuit;
    const struct sim_output_spec *outputs[SIM_MAX_OUTPUTS];
    int usable_outputs; /* the first so many can charge a cell; 0 means 1 */
    const struct sim_multimeter_spec *multimeter;
};

/* NULL if there is none of that name. */
const struct sim_model *sim_model_find(const char *name);

static inline bool sim_model_is_like(const struct sim_model *model, const struct sim_model *other)
{
    return model == other || model->like == other;
}

/* Counts from 0; NULL after the last. */
const struct sim_model *sim_model_at(size_t index);

extern const struct sim_model sim_rigol_dl3000, sim_siglent_sdl1000x, sim_bk_8600, sim_itech_it8800,
    sim_korad_kel103, sim_rigol_dp832, sim_keysight_e36312a, sim_keysight_e3631a,
    sim_siglent_spd3303x, sim_siglent_spd1168x, sim_korad_ka3005p, sim_keithley_2400,
    sim_keithley_2450, sim_keithley_2460, sim_watlow_f4t, sim_watlow_f4, sim_espec_p300,
    sim_weiss_simserv, sim_keysight_34461a, sim_rigol_dm3058, sim_siglent_sdm3055, sim_espec_f4t;
/* Each is ended by a model without a name. */
extern const struct sim_model sim_dl3000_relatives[], sim_kel103_relatives[], sim_dp832_relatives[],
    sim_e36312a_relatives[], sim_spd_relatives[], sim_ka3005p_relatives[], sim_keithley_relatives[],
    sim_f4t_relatives[];

#endif
