/* sample_writer.h - turns a run's readings into its stored samples. */
#ifndef DAEMON_CHANNEL_SAMPLE_WRITER_H
#define DAEMON_CHANNEL_SAMPLE_WRITER_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct sample_writer;

struct sample_writer *sample_writer_new(const struct parts *parts, struct run *run);
void sample_writer_free(struct sample_writer *writer);

/* The outputs now do what the step asks. is_new: it is not carried on after a gap. */
void samples_begin_step(struct sample_writer *writer, const struct step *step, bool is_new);
/* The next sample carries these flags. */
void samples_flag(struct sample_writer *writer, unsigned flags);
bool samples_are_flagged(const struct sample_writer *writer);

/* Stores the meter's reading. outcome is NULL unless it ends the step. */
void samples_store(struct sample_writer *writer, const struct step *step,
                   const struct outcome *outcome, unsigned flags);
/* For a step that ends while the run is paused: repeats its last sample, as the step's end. */
void samples_end_step(struct sample_writer *writer, enum step_end end);
int samples_step_number(const struct sample_writer *writer);
/* -1 before the first. */
double samples_last_time(const struct sample_writer *writer);

#endif
