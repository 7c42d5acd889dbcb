/* program.h - a supply's timed program: a Delayer, which switches its output, or a Timer, which
 * sets its levels and counts only while the output is on. */
#ifndef SIMULATOR_INSTRUMENT_PROGRAM_H
#define SIMULATOR_INSTRUMENT_PROGRAM_H

#include "simulator/instrument/output.h"

enum sim_program_kind { SIM_DELAYER, SIM_TIMER, SIM_PROGRAM_KINDS };
enum sim_end_state { END_OFF, END_LAST, END_ON };
/* A real DP800 holds 2048. */
enum { SIM_MAX_GROUPS = 8 };

#define SIM_STOP_CONDITIONS "NONE|<V|>V|<C|>C|<P|>P"

struct sim_group {
    bool on;
    double voltage, current, seconds;
};

struct sim_timed_program {
    struct sim_output *output;
    enum sim_program_kind kind;
    struct sim_group groups[SIM_MAX_GROUPS];
    int group_count, cycles; /* 0 cycles: without end */
    enum sim_end_state end_state;
    int stop_condition; /* its place among SIM_STOP_CONDITIONS */
    double stop_value;

    bool running;
    int group, cycle;
    double left, counted_at; /* in simulated seconds */
    struct timer timer;
};

/* As at power-on: stopped. */
void sim_program_reset(struct sim_timed_program *program, struct sim_output *output,
                       enum sim_program_kind kind);
/* From its first group, even if it is running. */
void sim_program_start(struct sim_timed_program *program);
/* With `finish`, the output goes to the end state. Harmless if it is not running. */
void sim_program_stop(struct sim_timed_program *program, bool finish);

#endif
