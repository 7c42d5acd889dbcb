/* results.h - a run's results, made from its stored samples, events and facts.
 * These block: in the daemon, call them through store_query().
 *
 * The facts that a channel stores:
 * - "pack": {"rom", "sense_resistor_ohm", "sense_resistor_known"}; absent without a monitor.
 * - "instruments": [{"role", "name", "model", "identity"}].
 * - "accuracy": {"current_error_a", "current_error_gain", "load_error_a",
 *   "load_error_gain", "charger_error_a", "charger_error_gain", "leak_error_a", "voltage_error_v"},
 *   null where unknown; only without a
 *   monitor.
 * - "offset": {"bias_counts", "remainder_a", "uncertainty_a", "history": [{"time_s",
 *   "temperature_c", "remainder_a", "uncertainty_a"}]}. The samples' charge is already corrected
 *   for it; the uncertainties are one standard deviation.
 * - "leak_a": through the switched-off instruments, positive out of the cell.
 * - "eeprom_read_back": 64 hexadecimal digits, after programming.
 * - "battery_monitor": {"warning", "removed", "tests", "last_loaded_v", "last_open_circuit_v",
 *   "first_warning": null or {"time_s", "loaded_v", "open_circuit_v"}}.
 * - "bench": the preflight's figures, with "lines" and "advice" in words.
 * - "doubts": [{"time_s", "temperature_c", "point", "reason"}], one for each doubtful sample.
 * - "continues", "continued_by": the numbers of the ended run that this one carries on, and of the
 *   run that carries this one on.
 * - "plan": see plan_json.h.
 * - "checkpoint": private to the channel.
 * - "result": results_record() when the run ended. */
#ifndef DAEMON_RESULTS_RESULTS_H
#define DAEMON_RESULTS_RESULTS_H

#include <stdio.h>

#include "analysis/export/log_export.h"
#include "analysis/gauge/findings.h"
#include "daemon/store/reader.h"

/* What `cellbench show --json` prints; for an unfinished run, what is known so far. Once the
 * verification is complete it has "verification": {"passed": BOOLEAN, ...}. */
json_t *results_json(struct store_reader *reader, int64_t run, struct error *err);

/* The same in bounded memory, as result_brief_json() makes it. */
json_t *results_brief_json(struct store_reader *reader, int64_t run, struct error *err);
/* The text that is stored as a run ends, for the caller to free; or NULL. */
char *results_record(struct store_reader *reader, int64_t run, struct error *err);

/* The findings behind those, with their curves, or NULL. If result is not NULL it gets the brief
 * JSON too, from the same pass over the samples. */
struct findings *results_findings(struct store_reader *reader, int64_t run, json_t **result,
                                  struct error *err);

/* Writes what `cellbench report` does; nothing on failure. The caller checks out for errors. */
bool results_report(struct store_reader *reader, int64_t run, FILE *out, struct error *err);

/* Writes what `cellbench compare` does, unless out is NULL. If figures is not NULL it gets
 * {"runs": [brief results]}. */
bool results_compare(struct store_reader *reader, const int64_t *runs, size_t count, FILE *out,
                     json_t **figures, struct error *err);

/* The run as a workbook with at most so many rows below a sheet's titles: an open file that has no
 * name, or NULL. notes gets what was left out. */
FILE *results_spreadsheet(struct store_reader *reader, int64_t run, long long rows,
                          struct warnings *notes, struct error *err);

/* Starts an export of the run's samples that names its cell. NULL on failure. */
struct log_export *results_log_export(struct store_reader *reader, int64_t run, const char *format,
                                      struct error *err);

/* What `cellbench combine --json` prints for runs of one profile: a result whose tables are the
 * mean, with "runs", "spread" and "outliers". layout is NULL for the profile's own. */
json_t *results_combined(struct store_reader *reader, const int64_t *runs, size_t count,
                         const char *layout, struct error *err);

/* The bytes for one run's tables, or for the mean of several runs of one profile. layout is NULL
 * for the profile's own. sense_resistor is that of the pack to be written, NAN if not known. A
 * value that the layout cannot hold is an error that names it. */
bool results_image(struct store_reader *reader, const int64_t *runs, size_t count,
                   const char *layout, double sense_resistor, struct eeprom_image *image,
                   struct error *err);

/* Reasons to keep those runs' tables out of a pack, as a list of sentences, or NULL on failure: a
 * run that has not finished, failed its verification or, for a real pack, was simulated. */
json_t *results_objections(struct store_reader *reader, const int64_t *runs, size_t count,
                           bool real_pack, struct error *err);

#endif
