#include "tests/sweep/sweep.h"

#include <math.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_values.h"
#include "lib/text.h"

/* Seconds. Abuse may last for two ticks and the commands. */
#define ABUSE_LIMIT 3.0
#define BOTH_ON_LIMIT 0.0
#define NOT_YET_BEGUN 4.0 /* the run has not yet looked at its pack */
#define ALL_BUT_OVER 900.0
#define POINT_TOLERANCE_MAH 2.0
#define TIME_TOLERANCE_MIN 2.0

static double worst_difference(const json_t *a, const json_t *b, const char *row)
{
    double worst = json_array_size(json_object_get(a, row)) == 5 ? 0 : INFINITY;

    for (size_t i = 0; i < 5; i++) {
        const json_t *x = json_array_get(json_object_get(a, row), i);
        const json_t *y = json_array_get(json_object_get(b, row), i);
        worst = json_is_number(x) && json_is_number(y)
                    ? fmax(worst, fabs(json_number_value(x) - json_number_value(y)))
                    : INFINITY;
    }
    return worst;
}

/* The truth shows a wrong count; only the run without a fault shows a point in the wrong place. */
static void judge_tables(struct trial *trial, struct rehearsal *rehearsal, const json_t *result)
{
    static const char *const rows[] = { "full_mah", "standby_empty_mah", "active_empty_mah" };
    const json_t *tables = json_object_get(result, "tables_unrounded");
    const json_t *usual = json_object_get(trial->baseline->result, "tables_unrounded");
    json_t *truth = rehearsal_true_tables(rehearsal, 0);

    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        double error = worst_difference(tables, truth, rows[i]);
        double shift = worst_difference(tables, usual, rows[i]);
        trial->worst_error = fmax(trial->worst_error, error);
        if (error > POINT_TOLERANCE_MAH)
            trial_complain(trial, "%s is %.2f mAh from the true charge", rows[i], error);
        if (shift > POINT_TOLERANCE_MAH)
            trial_complain(trial, "%s is %.2f mAh from the run without a fault", rows[i], shift);
    }
    json_decref(truth);

    double minutes = worst_difference(tables, usual, "empty_to_full_min");
    if (minutes > TIME_TOLERANCE_MIN)
        trial_complain(trial, "a charge time is %.1f min from the run without a fault", minutes);
}

static void judge_eeprom(struct trial *trial, const struct sim_truth *truth, const json_t *result)
{
    const int offset_byte = 0x33 - EEPROM_START;
    struct eeprom_image image;

    if (!eeprom_image_parse(string_in(result, "eeprom"), &image)) {
        trial_complain(trial, "a finished run has no EEPROM image");
        return;
    }
    for (int i = 0; i < EEPROM_SIZE; i++) {
        int expected = image.written >> i & 1 ? image.bytes[i] : trial->baseline->eeprom[i];
        if (truth->eeprom[i] != expected && i != offset_byte)
            trial_complain(trial, "EEPROM byte 0x%02X is wrong", EEPROM_START + i);
    }
}

void trial_judge(struct trial *trial, struct rehearsal *rehearsal, const json_t *result)
{
    struct sim_truth truth = sim_rig_truth(sim_rig(rehearsal->sim, 0));
    unsigned traits = trial->kind->traits;
    struct channel_status status;

    text_print(trial->state, sizeof trial->state, "%s", string_in(result, "state"));
    station_status(rehearsal->station, 0, &status);
    bool finished = strcmp(trial->state, "finished") == 0;
    bool on = truth.load_on || truth.charger_on;

    if (truth.longest_abuse > ABUSE_LIMIT)
        trial_complain(trial, "%s for %.1f s", truth.abuse, truth.longest_abuse);
    if (truth.both_on_time > BOTH_ON_LIMIT && !(traits & SWITCHES_ON))
        trial_complain(trial, "charger and load were on together for %.2f s", truth.both_on_time);
    if (on && (truth.fets_conduct || !status.alarm))
        trial_complain(trial, "an output was left on without open FETs and an alarm");
    if (on && status.outputs_off)
        trial_complain(trial, "an output that is on was reported off");
    if (rehearsal_busy(rehearsal) && !status.alarm)
        trial_complain(trial, "the run never ended: %s", status.reason);
    /* A bench that is out of order from the outset is refused, with nothing switched on. */
    bool refused = strcmp(trial->state, "failed") == 0 && trial->at < NOT_YET_BEGUN &&
                   number_in(result, "samples") == 0;
    /* With no daemon, no relay and no cut-off in the load, only the pack's protector is left. */
    bool unguarded = strcmp(trial->kind->name, "killed") == 0 && !trial->bench.relays &&
                     !rehearsal->config->channels[0].load.can.has_backstop &&
                     strstr(string_in(result, "reason"), "protector");
    if (!finished && !refused && !unguarded && traits & MUST_FINISH)
        trial_complain(trial, "it cost the run: %s", string_in(result, "reason"));
    if (finished && traits & MUST_NOT_PASS && trial->at > NOT_YET_BEGUN &&
        trial->at < trial->baseline->end - ALL_BUT_OVER)
        trial_complain(trial, "the run finished regardless");
    if (finished)
        judge_tables(trial, rehearsal, result);
    if (finished && !(traits & MUST_NOT_PASS))
        judge_eeprom(trial, &truth, result);
}
