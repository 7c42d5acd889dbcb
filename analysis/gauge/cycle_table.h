/* cycle_table.h - pairs half cycles into cycles, and compares each with the others. */
#ifndef ANALYSIS_GAUGE_CYCLE_TABLE_H
#define ANALYSIS_GAUGE_CYCLE_TABLE_H

#include "analysis/gauge/halves.h"

/* Sets findings->cycles, and the cycle of each of findings->steps. Frees the halves. */
void cycle_table_make(struct spool *halves, double longest, struct findings *findings);

#endif
