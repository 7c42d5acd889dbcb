/* judge.h - the record of what instruments did to a cell. */
#ifndef SIMULATOR_JUDGE_H
#define SIMULATOR_JUDGE_H

#include "simulator/cell_file.h"

struct sim_judge {
    double both_on_time;
    double stretch, longest_abuse;
    const char *abuse;
    double min_voltage, max_voltage, max_temperature;
};

/* What is wrong with moving this current through the cell, as static text, or NULL. */
const char *sim_judge_abuse(const struct sim_envelope *envelope, double voltage, double current,
                            double temperature);

/* The cell spent so long under this abuse, which may be NULL. */
void sim_judge_record(struct sim_judge *judge, const char *abuse, bool both_on, double seconds);
void sim_judge_observe(struct sim_judge *judge, double voltage, double temperature);

#endif
