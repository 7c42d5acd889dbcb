/* What becomes of a channel's cell if the computer dies in the middle of a plan. */
#include "daemon/bench/check_bench.h"
#include "lib/quantity.h"

/* An instrument's timer is set this much beyond the step's own limit. */
#define TIMER_MARGIN 60.0

/* The longest that a step may keep the output on; NAN if none uses it. */
static double longest_use(const struct bench_check *check, const struct output_config *output)
{
    double longest = NAN;

    for (int i = 0; i < check->plan->count; i++)
        if (output_for(check, &check->plan->steps[i]) == output)
            longest = fmax(longest, check->plan->steps[i].time_limit + TIMER_MARGIN);
    return longest;
}

static void add_drain(const struct bench_check *check, struct text *text)
{
    const struct channel_config *channel = check->channel;
    double longest = longest_use(check, &channel->load);

    if (channel->monitor == CONFIG_NONE)
        text_addf(text, "drains the cell flat");
    else
        text_addf(text, "drains the cell until the pack's protector opens at %s",
                  QUANTITY(channel->family->under_voltage, UNIT_VOLT));
    if (longest <= channel->load.can.longest_timer)
        text_addf(text, " unless its timer acts first");
}

static void add_discharge(const struct bench_check *check, struct text *text)
{
    const struct capability *can = &check->channel->load.can;

    text_addf(text, "the load ");
    /* A primary cell is run down on purpose, so the load is given no cut-off. */
    if (!can->has_backstop || !check->profile->limits.chargeable) {
        add_drain(check, text);
        return;
    }
    text_addf(text, "stops just below the end voltage");
    if (can->backstop_needs_test) {
        text_addf(text, " (but with its Von Latch on, which the preflight tests, it ");
        add_drain(check, text);
        text_addf(text, ")");
    }
}

static void add_charge(const struct bench_check *check, struct text *text)
{
    const struct output_config *charger = &check->channel->charger;
    double longest = longest_use(check, charger), highest = NAN;

    for (int i = 0; i < check->plan->count; i++)
        highest = fmax(highest, check->plan->steps[i].voltage);
    text_addf(text, "the charger holds the cell at %s ", QUANTITY(highest, UNIT_VOLT));
    if (longest <= charger->can.longest_timer)
        text_addf(text, "until its timer ends the charge, within %.0f h", ceil(longest / 3600));
    else
        text_addf(text, "until someone switches it off");
}

void check_failsafe(const struct bench_check *check, struct text *sentence)
{
    const struct channel_config *channel = check->channel;
    bool discharges = !isnan(longest_use(check, &channel->load));
    bool charges = !isnan(longest_use(check, &channel->charger));

    if (channel->isolation_relay != RELAY_NONE)
        text_addf(sentence, "the isolation relay cuts the cell off; if it only hangs, ");
    if (discharges)
        add_discharge(check, sentence);
    if (discharges && charges)
        text_addf(sentence, ", and ");
    if (charges)
        add_charge(check, sentence);
    if (!discharges && !charges)
        text_addf(sentence, "the cell stays at rest");
    if (channel->chamber.device != CONFIG_NONE)
        text_addf(sentence, "; the chamber stays at its set point");
}
