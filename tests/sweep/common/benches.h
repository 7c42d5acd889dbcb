/* benches.h - drawing a simulated bench from the shipped models. */
#ifndef TESTS_SWEEP_COMMON_BENCHES_H
#define TESTS_SWEEP_COMMON_BENCHES_H

#include "cli/rehearsal.h"
#include "simulator/noise.h"

/* Load, charger, chamber and adapter. Without `fine`, one bench in five has a source meter. */
void bench_draw_models(struct sim_options *bench, bool bare, bool fine, uint64_t *random);
bool bench_has_source_meter(const struct sim_options *bench);

/* Whether `cellbench check` accepts that profile on the bench's first channel. */
bool bench_passes_check(const struct sim_options *bench, const char *profile_text,
                        struct error *err);

/* What a perfect monitor counts through that pack's sense resistor, for each true Ah. */
double bench_resistor_ratio(struct sim *sim, int channel);

void bench_describe(const struct sim_options *bench, char *out, size_t size);

#endif
