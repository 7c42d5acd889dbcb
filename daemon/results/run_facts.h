/* run_facts.h - what a run stored beside its samples. For the results_* modules alone. */
#ifndef DAEMON_RESULTS_RUN_FACTS_H
#define DAEMON_RESULTS_RUN_FACTS_H

#include "analysis/gauge/analysis.h"
#include "daemon/store/reader.h"

/* The facts that a result needs, or NULL. The stored result is not among them: it can be large. */
json_t *run_facts_read(struct store_reader *reader, int64_t run, struct error *err);
/* Copies those that a result shows. */
void run_facts_show(const json_t *facts, json_t *result);

/* What the options point to. */
struct run_knowledge {
    struct offset_reading *offsets;
    struct doubt *doubts;
    struct eeprom_image read_back;
};

void run_facts_apply(const json_t *facts, struct run_knowledge *knowledge,
                     struct analysis_options *options);
void run_knowledge_free(struct run_knowledge *knowledge);

#endif
