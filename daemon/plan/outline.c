#include "daemon/plan/outline.h"

#include <math.h>

#include "lib/quantity.h"
#include "lib/text.h"

enum { LONGEST_PATTERN = 32, WORDS_SIZE = 160 };

static bool same_number(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool same_step(const struct step *a, const struct step *b)
{
    return a->action == b->action && a->line == b->line && a->temperature == b->temperature &&
           same_number(a->current, b->current) && same_number(a->duration, b->duration) &&
           same_number(a->until_charge, b->until_charge) &&
           same_number(a->until_below, b->until_below);
}

static void add_words(struct text *text, const struct step *step)
{
    char words[WORDS_SIZE];

    step_describe(step, words, sizeof words);
    text_addf(text, "%s", words);
    if (!isnan(step->sample_interval))
        text_addf(text, ", recording every %s", QUANTITY(step->sample_interval, UNIT_SECOND));
}

/* Both say several steps in one sentence if they can, and return how many; or else 0. */
static int say_pattern(struct text *text, const struct step *steps, int count)
{
    for (int period = 1; period <= LONGEST_PATTERN && 2 * period <= count; period++) {
        int same = period;
        while (same < count && same_step(&steps[same], &steps[same - period]))
            same++;
        if (same < 2 * period)
            continue;
        text_addf(text, "%s%d times: ", steps->skip_to == STEP_NONE ? "" : "up to ", same / period);
        for (int i = 0; i < period; i++) {
            text_addf(text, "%s", i ? "; " : "");
            add_words(text, &steps[i]);
        }
        return same - same % period;
    }
    return 0;
}

static int say_step_down(struct text *text, const struct step *steps, int count)
{
    int used = 0;

    while (used + 1 < count && (steps->phase == PHASE_PREPARE || steps->phase == PHASE_MEASURE) &&
           steps[used].action == ACTION_REST && steps[used].duration == steps->duration &&
           steps[used + 1].action == ACTION_DISCHARGE &&
           steps[used + 1].until_below == steps[1].until_below &&
           steps[used + 1].mark != MARK_ACTIVE_EMPTY)
        used += 2;
    if (used < 4)
        return 0;
    text_addf(text, "step down to %s at", QUANTITY(steps[1].until_below, UNIT_VOLT));
    for (int i = 1; i < used; i += 2)
        text_addf(text, " %s,", QUANTITY(steps[i].current, UNIT_AMPERE));
    text_addf(text, " after rests of %s", QUANTITY(steps->duration, UNIT_SECOND));
    return used;
}

static void say_monitor(json_t *sentences, const struct profile *profile)
{
    json_array_append_new(sentences,
                          json_sprintf("repeat every %s; below %s, warn and repeat every "
                                       "%s until a fresh cell is fitted",
                                       QUANTITY(profile->test_interval, UNIT_SECOND),
                                       QUANTITY(profile->warning_voltage, UNIT_VOLT),
                                       QUANTITY(profile->retest_interval, UNIT_SECOND)));
}

static json_t *say_steps(const struct profile *profile, const struct step *steps, int count)
{
    json_t *sentences = json_array();

    for (int i = 0, used; i < count; i += used ? used : 1) {
        struct text text = { 0 };
        used = 0;
        if (steps[i].trial == TRIAL_LOAD_CUT_OFF)
            json_array_append_new(sentences, json_string("test each cut-off that the channel has"));
        if (steps[i].only_when_repeating || steps[i].trial != TRIAL_NONE)
            continue;
        if (steps[i].phase == PHASE_MONITOR && i == count - 1) {
            say_monitor(sentences, profile);
            continue;
        }
        if (!(used = say_pattern(&text, steps + i, count - i)) &&
            !(used = say_step_down(&text, steps + i, count - i)))
            add_words(&text, &steps[i]);
        json_array_append_new(sentences, json_string(text.data));
        text_free(&text);
    }
    if (steps->phase == PHASE_BREAK_IN && steps->cycle &&
        profile->break_in_steady + profile->break_in_settled > 0)
        json_array_append_new(sentences, json_string("stop repeating once the cell is broken in"));
    if (!isnan(steps->until_retention))
        json_array_append_new(
            sentences, json_sprintf("stop repeating once a cycle gives %s of the first, or less",
                                    QUANTITY(steps->until_retention, UNIT_FRACTION)));
    return sentences;
}

static int block_length(const struct step *steps, int count)
{
    int length = 1;

    while (length < count && steps[length].cycle == steps->cycle &&
           (steps[length].phase == steps->phase || steps[length].phase == PHASE_PREPARE))
        length++;
    return length;
}

static bool same_block(const struct step *a, const struct step *b, int length)
{
    for (int i = 0; i < length; i++)
        if (!same_step(&a[i], &b[i]))
            return false;
    return true;
}

static json_t *say_block(const struct profile *profile, const struct step *steps, int length,
                         int times)
{
    const struct step *last = &steps[length * times - 1];
    double duration = steps->time_left - last->time_left + last->expected;
    struct step unnumbered = *steps;
    char phase[WORDS_SIZE];

    unnumbered.cycles = 0;
    step_describe_phase(&unnumbered, phase, sizeof phase);
    return json_pack("{ss si so so}", "phase", phase, "times", times, "duration_s",
                     steps->phase == PHASE_MONITOR ? json_null() : json_integer(llround(duration)),
                     "steps", say_steps(profile, steps, length));
}

json_t *plan_outline(const struct profile *profile, const struct plan *plan)
{
    json_t *blocks = json_array();

    for (int at = 0; at < plan->count;) {
        const struct step *steps = &plan->steps[at];
        int length = block_length(steps, plan->count - at), times = 1;
        for (at += length; at < plan->count; at += length, times++)
            if (block_length(&plan->steps[at], plan->count - at) != length ||
                !same_block(steps, &plan->steps[at], length))
                break;
        json_array_append_new(blocks, say_block(profile, steps, length, times));
    }
    return blocks;
}
