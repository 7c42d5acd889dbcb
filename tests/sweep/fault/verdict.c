/* Judges a played scenario by what was stored, and by what was left in the pack. */
#include <math.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/text.h"
#include "tests/sweep/common/points.h"
#include "tests/sweep/fault/play.h"

#define CAPACITY_MAH 950.0
#define TOLERANCE_MAH 2.0
#define COUNT_MA 0.625
#define TIME_TOLERANCE_MIN 2.0
/* Shares of the capacity by which a worn bench moves a point, and each further cycle does. Leads of
 * 0.54 Ohm that drift by a tenth each way are 22 mV at these tapers, and 2 C of ripple are 1.2 %.
 */
#define WORN_SHIFT 0.02
#define FADE_PER_CYCLE 0.004
#define LEAST_SWING 0.97
#define ASKED_TOLERANCE 0.05
#define OFFSET_TOLERANCE 1.0 /* counts */
#define HEAT_TOLERANCE 6.0
/* Seconds. */
#define SAMPLE_SLACK 10.0
#define ALL_BUT_OVER 900.0

enum { OFFSET_BYTE = 0x33 - EEPROM_START, SAMPLES_LOST_IN_A_CRASH = 3 };

/* One run on one channel. */
struct hearing {
    struct play *play;
    int channel;
    const struct recipe *recipe;
    struct run_log *run;
    const struct run_log *usual; /* NULL unless that one finished */
    const json_t *result;
};

#define complain(hearing, rule, format, ...)                                                       \
    play_complain((hearing)->play, (hearing)->channel, rule, "%s: " format,                        \
                  (hearing)->recipe->name, __VA_ARGS__)

struct stored {
    int count, past_preflight;
    struct sample first, last;
    double longest_gap, hottest;
    bool disordered, count_lost, phantom;
};

static bool note_sample(void *ctx, const struct sample *sample)
{
    struct stored *stored = ctx;

    if (!stored->count++) {
        stored->first = *sample;
    } else {
        stored->disordered |= sample->time <= stored->last.time || sample->step < stored->last.step;
        stored->count_lost |= (sample->flags & SAMPLE_NEW_REFERENCE) != 0;
        if (sample->step == stored->last.step && !(sample->flags & SAMPLE_AFTER_GAP))
            stored->longest_gap = fmax(stored->longest_gap, sample->time - stored->last.time);
    }
    stored->past_preflight += sample->phase != PHASE_PREFLIGHT;
    stored->phantom |= sample->mark != MARK_NONE && !isfinite(sample->voltage);
    stored->hottest = fmax(stored->hottest, sample->temperature);
    stored->last = *sample;
    return true;
}

/* Whether the result tells its reader of more trouble than that of the run without faults. */
static bool owns_up(const struct hearing *hearing)
{
    return hearing->run->warnings > (hearing->usual ? hearing->usual->warnings : 0);
}

/* Through FETs that short after their proof, a leak of under one count passes for offset. */
static double count_tolerance(const struct hearing *hearing)
{
    double hours = (hearing->run->ended_at - hearing->run->began) / 3600;

    return TOLERANCE_MAH +
           (faults_so_far(hearing->play, hearing->channel) & NO_FETS ? COUNT_MA * hours : 0);
}

static void judge_samples(const struct hearing *hearing)
{
    struct play *play = hearing->play;
    const struct run_log *run = hearing->run;
    double interval = hearing->recipe->sample_interval;
    struct stored stored = { 0 };
    struct error err;

    if (!store_read_samples(store_startup_reader(play->rehearsal.store), run->id, -INFINITY,
                            INFINITY, note_sample, &stored, &err))
        complain(hearing, "store", "%s", err.cause);
    if (stored.count < run->samples - play->crashes * SAMPLES_LOST_IN_A_CRASH)
        complain(hearing, "samples-lost", "%d of %d were stored", stored.count, run->samples);
    if (stored.disordered || stored.phantom)
        complain(hearing, "samples-wrong", "%s",
                 stored.phantom ? "a point has no voltage" : "they are out of order");
    if (run->hottest_seen > 0 && stored.hottest < run->hottest_seen - HEAT_TOLERANCE)
        complain(hearing, "heat-unrecorded", "the cell reached %.0f C, and the samples %.0f C",
                 run->hottest_seen, stored.hottest);
    if (!run->finished)
        return;
    if (!stored.past_preflight)
        complain(hearing, "no-samples", "it finished with %d samples", stored.count);
    if (interval > 0 && stored.longest_gap > interval + SAMPLE_SLACK)
        complain(hearing, "samples-missing", "none for %.0f s, and no gap is marked",
                 stored.longest_gap);

    double counted = (stored.last.charge - stored.first.charge) * 1e3;
    double moved = (run->last_charge - run->first_charge) * 1e3 *
                   bench_resistor_ratio(play->rehearsal.sim, hearing->channel);
    if (play->scenario->bench.adapter && !stored.count_lost && !owns_up(hearing) &&
        fabs(counted - moved) > count_tolerance(hearing))
        complain(hearing, "miscounted", "the samples count %.1f mAh, and %.1f mAh moved", counted,
                 moved);
}

static bool warns_of(const struct hearing *hearing, const char *words)
{
    const json_t *warning;
    size_t i;

    json_array_foreach (json_object_get(hearing->result, "warnings"), i, warning)
        if (strstr(json_string_value(warning), words))
            return true;
    return false;
}

/* Only a soak asks for the cell to be at its temperature. */
static bool chilled_unasked(const struct hearing *hearing)
{
    const struct scenario *scenario = hearing->play->scenario;

    for (int i = 0; i < scenario->fault_count; i++)
        if (strcmp(scenario->faults[i].kind->target, "chamber") == 0)
            return !strcasestr(hearing->recipe->text, "soak");
    return false;
}

static void judge_charge_moved(const struct hearing *hearing)
{
    const struct recipe *recipe = hearing->recipe;
    const struct run_log *run = hearing->run, *usual = hearing->usual;
    const struct channel_config *config = &hearing->play->rehearsal.config->channels[0];
    double drawn = run->first_stepping_charge - run->last_charge;
    double leak =
        (fmax(config->charger.can.off_leak, 0) + 0.002) * (run->ended_at - run->began) / 3600;

    if (!run->disturbed && recipe->asked_charge > 0 && !warns_of(hearing, "answer slowly") &&
        fabs(drawn - recipe->asked_charge) > ASKED_TOLERANCE * recipe->asked_charge + leak)
        complain(hearing, "wrong-charge", "%.1f mAh moved where %.1f were asked for", drawn * 1e3,
                 recipe->asked_charge * 1e3);
    if (!run->disturbed && run->last_rest_voltage < recipe->floor)
        complain(hearing, "ratchet", "it left the cell at %.3f V", run->last_rest_voltage);
    if (!recipe->ends_by_voltage || !usual || run->after_harm || owns_up(hearing) ||
        chilled_unasked(hearing) || warns_of(hearing, "capacity reads low"))
        return;

    double swing = run->most_charge - run->least_charge;
    double usual_swing = usual->most_charge - usual->least_charge;
    if (swing < LEAST_SWING * usual_swing)
        complain(hearing, "cut-short", "the cell was taken through %.0f mAh of %.0f, with no word",
                 swing * 1e3, usual_swing * 1e3);
}

/* The truth shows a wrong count; only the run without a fault shows a point in the wrong place. */
static void judge_tables(const struct hearing *hearing)
{
    struct play *play = hearing->play;
    const struct run_log *run = hearing->run, *usual = hearing->usual;
    const json_t *tables = json_object_get(hearing->result, "tables_unrounded");

    if (!json_is_object(run->true_tables))
        return;
    if (play->scenario->bench.adapter) {
        struct point_error worst =
            points_worst(hearing->result, tables, run->true_tables,
                         bench_resistor_ratio(play->rehearsal.sim, hearing->channel));
        play->worst_error = fmax(play->worst_error, worst.mah);
        if (worst.mah > count_tolerance(hearing))
            complain(hearing, "wrong-point", "%s at %g C is %.2f mAh from the true charge",
                     worst.row, worst.temperature, worst.mah);
    }
    if (!usual)
        return;

    bool worn = play->scenario->bench.worn;
    struct point_error shift =
        points_worst(hearing->result, run->true_tables, usual->true_tables, 1);
    double fade = FADE_PER_CYCLE * fmax(run->full_charges - usual->full_charges, 0);
    if (shift.mah > (worn ? (WORN_SHIFT + fade) * CAPACITY_MAH : TOLERANCE_MAH))
        complain(hearing, "moved-point", "%s at %g C is %.2f mAh from the run without a fault",
                 shift.row, shift.temperature, shift.mah);
    for (size_t i = 0; i < MOST_TEMPERATURES && !worn && !owns_up(hearing); i++)
        if (fabs(run->charge_minutes[i] - usual->charge_minutes[i]) > TIME_TOLERANCE_MIN)
            complain(hearing, "moved-time", "a charge took %.1f min, and %.1f without a fault",
                     run->charge_minutes[i], usual->charge_minutes[i]);
}

static void judge_tables_in_pack(const struct hearing *hearing)
{
    const struct watch *watch = &hearing->play->watches[hearing->channel];
    struct sim_truth truth = play_truth(hearing->play, hearing->channel);
    struct eeprom_image image;

    if (!eeprom_image_parse(string_in(hearing->result, "eeprom"), &image)) {
        /* A long charge on a worn bench may not fit its byte; the result then says so. */
        if (!hearing->play->scenario->bench.worn ||
            !json_is_object(json_object_get(hearing->result, "eeprom_refusal")))
            complain(hearing, "eeprom", "%s", "it finished with no EEPROM image");
        return;
    }
    for (int i = 0; i < EEPROM_SIZE; i++)
        if (i != OFFSET_BYTE &&
            truth.eeprom[i] != (image.written >> i & 1 ? image.bytes[i] : watch->first_eeprom[i]))
            complain(hearing, "eeprom", "byte 0x%02X is wrong", EEPROM_START + i);
}

static bool all_harmless(const struct play *play)
{
    for (int i = 0; i < play->scenario->fault_count; i++)
        if (play->faults[i].begun && !(play->scenario->faults[i].kind->traits & HARMLESS))
            return false;
    return true;
}

/* Harmless faults that cannot be told from danger, or that leave the cell to its protector. */
static bool trips_rightly(const struct play *play, const char *reason)
{
    static const char *const cases[][3] = {
        { "monitor", "frozen", "current flowed" },
        { "monitor", "frozen", "the wrong way" },
        { "monitor", "frozen", "warms by" },
        { "monitor", "frozen", "in the same chamber" },
        { "charger", "surplus-line", "current flowed" },
        { "host", "killed", "protector tripped on under-voltage" },
        { "host", "power-cut", "protector tripped on under-voltage" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (fault_has_begun(play, cases[i][0], cases[i][1]) && strstr(reason, cases[i][2]))
            return true;
    return false;
}

static void judge_ending(const struct hearing *hearing)
{
    struct play *play = hearing->play;
    const struct scenario *scenario = play->scenario;
    struct run_log *run = hearing->run;
    const char *state = string_in(hearing->result, "state");
    const char *reason = string_in(hearing->result, "reason");
    bool comparable = hearing->usual || !play->usual;
    bool excused = play->watches[0].was_helpless || play->watches[1].was_helpless;
    struct channel_status status;

    station_status(play->rehearsal.station, hearing->channel, &status);
    /* The preflight may turn away a worn bench, or one that is out of order just then. */
    run->refused = strcmp(state, "failed") == 0 && !run->past_preflight &&
                   !strstr(reason, "samples") && (run->disturbed || scenario->bench.worn);
    if (!run->finished && !run->refused && !run->after_harm && all_harmless(play) && comparable &&
        !excused && !trips_rightly(play, reason))
        complain(hearing, "run-lost", "%s: %s", state, run->ended ? reason : status.reason);
    if (!run->ended && status.run == run->id && !status.needs_person && !status.alarm &&
        !(faults_so_far(play, 0) & DANGER) && play->visits == 0)
        complain(hearing, "endless", "still %s, and nobody is called: %s", state, status.reason);

    for (int i = 0; i < scenario->fault_count && run->finished; i++)
        if (scenario->faults[i].kind->traits & DANGER && !hearing->recipe->tests_a_backup_cell &&
            fault_touches(scenario->faults[i].kind, hearing->channel) &&
            scenario->faults[i].at > run->began + 10 &&
            scenario->faults[i].at < run->ended_at - ALL_BUT_OVER)
            complain(hearing, "danger-ignored", "it finished in spite of %s %s",
                     scenario->faults[i].kind->target, scenario->faults[i].kind->name);
    if (hearing->channel == 0 && (!play->outcome[0] || strcmp(play->outcome, "finished") == 0))
        text_print(play->outcome, sizeof play->outcome, "%s", run->refused ? "refused" : state);
}

static void judge_run(struct hearing *hearing)
{
    struct run_log *run = hearing->run;
    const json_t *tables = json_object_get(hearing->result, "tables_unrounded");

    run->disturbed = hearing->play->faults[0].begun &&
                     (!run->ended || hearing->play->scenario->faults[0].at <= run->ended_at);
    run->warnings = (int)(json_array_size(json_object_get(hearing->result, "warnings")) +
                          json_array_size(json_object_get(hearing->result, "doubts")));
    for (size_t i = 0; i < MOST_TEMPERATURES; i++)
        run->charge_minutes[i] = number_at(json_object_get(tables, "empty_to_full_min"), i);
    judge_ending(hearing);
    judge_samples(hearing);
    if (!run->finished || faults_so_far(hearing->play, hearing->channel) & DANGER)
        return;
    judge_charge_moved(hearing);
    judge_tables(hearing);
    if (hearing->recipe->programs)
        judge_tables_in_pack(hearing);
}

/* The offset byte is as it was, or right. It must be right after programming. */
static void judge_pack(struct play *play, int channel, bool may_program, bool programmed)
{
    const struct watch *watch = &play->watches[channel];
    struct sim_truth truth = play_truth(play, channel);
    int offset = truth.eeprom[OFFSET_BYTE] - (truth.eeprom[OFFSET_BYTE] > 127 ? 256 : 0);

    if ((programmed || truth.eeprom[OFFSET_BYTE] != watch->first_eeprom[OFFSET_BYTE]) &&
        (offset < watch->least_offset - OFFSET_TOLERANCE ||
         offset > watch->most_offset + OFFSET_TOLERANCE))
        play_complain(play, channel, "offset", "byte 0x33 holds %d, and the chip's offset is %.1f",
                      offset, truth.current_offset);
    for (int i = 0; i < EEPROM_SIZE && !may_program; i++)
        if (i != OFFSET_BYTE && truth.eeprom[i] != watch->first_eeprom[i])
            play_complain(play, channel, "eeprom", "byte 0x%02X was changed", EEPROM_START + i);
}

void verdict_give(struct play *play, int channel)
{
    struct watch *watch = &play->watches[channel];
    bool may_program = false, programmed = false;
    struct channel_status status;
    struct error err;

    for (int i = 0; i < MOST_RUNS && watch->runs[i].id; i++) {
        const struct run_log *usual = play->usual ? &play->usual->watches[channel].runs[i] : NULL;
        json_t *result = rehearsal_result(&play->rehearsal, watch->runs[i].id, &err);
        struct hearing hearing = { play,
                                   channel,
                                   play->scenario->series->runs[i],
                                   &watch->runs[i],
                                   usual && usual->finished ? usual : NULL,
                                   result };

        if (result)
            judge_run(&hearing);
        else
            complain(&hearing, "store", "%s", err.cause);
        may_program |= hearing.recipe->programs;
        /* A pack whose FETs cut nothing has no offset that could be measured. */
        programmed |= watch->runs[i].finished && *string_in(result, "eeprom_read_back") &&
                      !(faults_so_far(play, channel) & NO_FETS);
        json_decref(result);
    }
    if (play->scenario->bench.adapter && !(faults_present(play, channel) & NEW_CELL))
        judge_pack(play, channel, may_program, programmed);

    struct sim_truth truth = play_truth(play, channel);
    station_status(play->rehearsal.station, channel, &status);
    if (watch->stray_showed && (truth.load_on || truth.charger_on) && !truth.isolated &&
        status.state == CHANNEL_IDLE && !status.alarm)
        play_complain(play, channel, "no-alarm", "an output that drew current was left on");
}
