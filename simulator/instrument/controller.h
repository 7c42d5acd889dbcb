/* controller.h - what the simulated chamber controllers have in common. All in Celsius. */
#ifndef SIMULATOR_INSTRUMENT_CONTROLLER_H
#define SIMULATOR_INSTRUMENT_CONTROLLER_H

#include "simulator/instrument/model.h"

enum sim_ramp { RAMP_OFF, RAMP_STARTUP, RAMP_SETPOINT, RAMP_BOTH };

struct sim_controller {
    struct sim_instrument *instrument;
    struct sim_air *air; /* NULL: it controls nothing */
    bool running, powered_off, fahrenheit;
    double target, low_limit, high_limit;
    unsigned events; /* the event outputs after the first, which is `running` */
    unsigned keys;

    enum sim_ramp ramp;
    bool ramp_in_hours;
    double ramp_rate, ramp_from, ramp_since;
    struct timer ramp_step;

    double sensor_offset, last_reading;
};

void sim_controller_init(struct sim_controller *controller, struct sim_instrument *instrument);
/* False, with nothing changed, outside its limits. */
bool sim_controller_aim(struct sim_controller *controller, double target);
void sim_controller_run(struct sim_controller *controller, bool running);
/* The set point in force, which trails the target during a ramp. */
double sim_controller_set_point(const struct sim_controller *controller);
double sim_controller_read(struct sim_controller *controller);

/* Event outputs count from 1, and the first powers the chamber. */
enum { SIM_EVENT_COUNT = 8 };

bool sim_controller_event(const struct sim_controller *controller, int number);
void sim_controller_set_event(struct sim_controller *controller, int number, bool on);

/* To and from the unit in which it talks. */
double sim_controller_outward(const struct sim_controller *controller, double celsius);
double sim_controller_inward(const struct sim_controller *controller, double value);

#endif
