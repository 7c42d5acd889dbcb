/* cycle_splitter.h - cuts the count of charge into cycles at its turning points. */
#ifndef ANALYSIS_GAUGE_CYCLE_SPLITTER_H
#define ANALYSIS_GAUGE_CYCLE_SPLITTER_H

#include "analysis/gauge/findings.h"
#include "analysis/gauge/moment.h"

/* A reversal by less than this share of the longest swing is a pulse, not a new half cycle. */
#define LEAST_REVERSAL 0.03

struct swing {
    struct moment from, to;
    enum phase phase;
    bool opens; /* it is the first of a run's phase or cycle */
};

/* Start it zeroed. */
struct cycle_splitter {
    struct swing present;
    bool begun;
    int cycle;
    double longest;         /* swing, pulses within it aside */
    double lowest, highest; /* charge, since the last whole cycle */
    struct swing *half_cycles;
    size_t count, capacity;
};

/* before is the previous row, or the first row itself. */
void cycle_splitter_add(struct cycle_splitter *splitter, const struct sample *sample,
                        const struct moment *before, const struct moment *row);

/* Fills in the cycles, and frees what the splitter holds. */
void cycle_splitter_finish(struct cycle_splitter *splitter, const struct moment *last,
                           struct findings *findings);

#endif
