/* output.h - one pair of terminals of a simulated load, supply or source meter. */
#ifndef SIMULATOR_INSTRUMENT_OUTPUT_H
#define SIMULATOR_INSTRUMENT_OUTPUT_H

#include "simulator/instrument/model.h"

enum sim_trip { TRIP_OVP = 1, TRIP_OCP = 2 };

struct sim_error {
    double gain, offset;
};

struct sim_output {
    struct sim_instrument *instrument;
    const struct sim_output_spec *spec;
    struct sim_rig *rig; /* NULL: nothing is wired to it */
    enum sim_side side;

    double setting[SETTING_COUNT];
    unsigned trips;
    bool conducting; /* a load's Von has let it draw */
    bool overdriven; /* a current source is fighting a cell that is above its voltage limit */
    bool was_on;     /* when last presented */
    bool unsettled;  /* no current was read since the last change */
    double range_factor;
    struct sim_terminal terminal;

    /* In simulated seconds. Charge is what has been drawn since switching on, in mAh. */
    double on_since, reviewed_at, overloaded_since, charge;
    struct timer watch;

    struct sim_error set_current, set_voltage, read_current, read_voltage;
    double last_voltage, last_current;

    /* Its flaws; 0 for none. Currents are positive out of it. */
    double ammeter_offset;   /* in every range */
    double threshold_offset; /* a load's cut-offs go by its own voltmeter */
    double off_reading, off_conductance, trail;
    bool off_reading_due;

    /* The sizes of its faults; 0 while absent. */
    double creep, set_high, voltmeter_high, ammeter_high;
};

extern const struct sim_circuit sim_load_circuit, sim_supply_circuit;

void sim_output_init(struct sim_output *output, struct sim_instrument *instrument,
                     const struct sim_output_spec *spec);
/* Those of a load or of a charger, as `role` says; a source meter can take both. */
void sim_output_set_flaws(struct sim_output *output, const struct sim_output_flaws *flaws,
                          enum sim_side role);
/* Back to the power-on settings. */
void sim_output_reset(struct sim_output *output);
/* Makes the settings take effect. */
void sim_output_apply(struct sim_output *output);
/* Rounds to the setting's step and applies it. False, with nothing changed, if out of range. */
bool sim_output_set(struct sim_output *output, enum sim_setting setting, double value);
/* As a command would: a latched trip or a fault can prevent it. False if it was refused. */
bool sim_output_switch(struct sim_output *output, bool on);
void sim_output_trip(struct sim_output *output, enum sim_trip trip);

/* The faults of one output. The size is NAN for the usual one. False for another name. */
bool sim_output_fault(struct sim_output *output, const char *fault, bool present, double size);

/* Lets the protections act, and gives the true values that then hold. */
void sim_output_review(struct sim_output *output, double *voltage, double *current);
/* Its switch, once the protections have acted. */
bool sim_output_is_on(struct sim_output *output);
/* True while a source delivers all the current that it may. */
bool sim_output_limiting(struct sim_output *output);

/* As its own meters read. Current is positive out of the instrument. */
double sim_output_read_voltage(struct sim_output *output);
double sim_output_read_current(struct sim_output *output);

/* What this unit really makes of a setting, given as a magnitude. */
double sim_output_true_current(const struct sim_output *output, double setting);
double sim_output_true_voltage(const struct sim_output *output, double setting);

/* The lowest of the ranges that holds the value, or the highest. */
double sim_range_for(const double *ranges, double value);

#endif
