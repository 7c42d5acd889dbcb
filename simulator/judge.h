/* judge.h - the record of what instruments did to a cell. */
#ifndef SIMULATOR_JUDGE_H
#define SIMULATOR_JUDGE_H

#include "simulator/cell_file.h"

struct sim_judge {
    double both_on_time;
    double stretch, longest_abuse;
    double total_abuse, abuse_charge;
    const char *abuse;
    double leaked_charge, drained_charge;
    double min_voltage, max_voltage, max_temperature;
};

/* What is wrong with moving this current through the cell, as static text, or NULL. */
const char *sim_judge_abuse(const struct sim_envelope *envelope, double voltage, double current,
                            double temperature);

/* A stretch of time in which nothing changed. */
struct sim_stretch {
    double seconds, current;
    const char *abuse; /* NULL for none */
    bool driven;       /* by an instrument that is on */
    bool both_on, below_min_voltage;
};

void sim_judge_start(struct sim_judge *judge);
void sim_judge_record(struct sim_judge *judge, const struct sim_stretch *stretch);
void sim_judge_observe(struct sim_judge *judge, double voltage, double temperature);

#endif
