/* cycle_table.h - pairs half cycles into cycles, and compares each with the others. */
#ifndef ANALYSIS_GAUGE_CYCLE_TABLE_H
#define ANALYSIS_GAUGE_CYCLE_TABLE_H

#include "analysis/gauge/halves.h"

/* Sets findings->cycles, and the cycle of each of findings->steps. Frees the halves. resolution
 * is that of the count of charge, or NAN. */
void cycle_table_make(struct spool *halves, double longest, double resolution,
                      struct findings *findings);

#endif
