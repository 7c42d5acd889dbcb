#include "daemon/channel/chamber.h"

#include <math.h>
#include <stdlib.h>

#include "lib/alloc.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* The procedure's seconds between readings, though never less than a real twentieth. */
#define POLL_PERIOD 5.0
#define FASTEST_POLL 0.05
enum { POLLS_PER_CHECK = 6 };
/* Real seconds. A chamber is slow, and the cell's own thermometer is read every tick. */
#define SILENCE_LIMIT 15.0
/* A larger change between two readings has to be seen twice. */
#define SUDDEN_CHANGE 2.0
/* A run may join others that began this recently, in the procedure's seconds. */
#define BOARDING_TIME 600.0
#define SHORTEST_BOARDING 10.0

struct chamber {
    const char *name;
    const struct station_config *station;
    struct instrument *instrument;
    struct clock *clock;
    double period, boarding_time;
    struct timer timer;
    struct chamber_claim *claims;
    bool occupied, closing;
    double occupied_since;

    double set_point;
    bool confirmed;
    double air, last_air, heard_at, confirmed_at;
    unsigned polls;
    struct instrument_request request;
    bool busy;
    char problem[480];
};

static void submit(struct chamber *chamber, enum instrument_op op)
{
    if (chamber->busy || !chamber->instrument)
        return;
    chamber->busy = true;
    chamber->request.op = op;
    chamber->request.setting.temperature = chamber->set_point;
    instrument_submit(chamber->instrument, &chamber->request);
}

static void unconfirm(struct chamber *chamber)
{
    if (chamber->confirmed)
        chamber->confirmed_at = clock_now(chamber->clock);
    chamber->confirmed = !chamber->instrument;
    submit(chamber, INSTRUMENT_SET_TEMPERATURE);
}

static void take_reading(struct chamber *chamber, double air)
{
    if (!(fabs(air - chamber->air) > SUDDEN_CHANGE) ||
        fabs(air - chamber->last_air) < SUDDEN_CHANGE) {
        chamber->air = air;
        chamber->heard_at = clock_now(chamber->clock);
    }
    chamber->last_air = air;
}

static void on_done(struct instrument_request *request, enum instrument_status status,
                    const struct error *err)
{
    struct chamber *chamber = request->ctx;
    bool same_set_point = request->setting.temperature == chamber->set_point;

    chamber->busy = false;
    if (status != INSTRUMENT_OK) {
        text_print(chamber->problem, sizeof chamber->problem, "%s", err->cause);
        /* It may come back from a power cut, stopped. */
        if (chamber->occupied && chamber->confirmed) {
            chamber->confirmed = false;
            chamber->confirmed_at = clock_now(chamber->clock);
        }
        return;
    }
    if (request->op == INSTRUMENT_MEASURE)
        take_reading(chamber, request->temperature);
    else if (request->op == INSTRUMENT_SET_TEMPERATURE)
        chamber->confirmed = same_set_point;

    if (!chamber->confirmed || (request->op == INSTRUMENT_CHECK && request->setting_changed))
        unconfirm(chamber);
    else if (request->op != INSTRUMENT_MEASURE)
        submit(chamber, INSTRUMENT_MEASURE);
}

static void decide(struct chamber *chamber);

static void on_timer(void *ctx)
{
    struct chamber *chamber = ctx;
    bool check = chamber->occupied && ++chamber->polls % POLLS_PER_CHECK == 0;

    timer_start(chamber->clock, &chamber->timer, chamber->period);
    decide(chamber);
    submit(chamber, check && chamber->confirmed ? INSTRUMENT_CHECK : INSTRUMENT_MEASURE);
}

struct chamber *chamber_new(const struct device_config *device, struct instrument *instrument,
                            const struct station_config *station, struct clock *clock,
                            double time_scale)
{
    struct chamber *chamber = alloc_array(1, sizeof *chamber);

    *chamber = (struct chamber){
        .name = device->name,
        .station = station,
        .instrument = instrument,
        .clock = clock,
        .period = fmax(POLL_PERIOD / time_scale, FASTEST_POLL),
        .boarding_time = fmax(BOARDING_TIME / time_scale, SHORTEST_BOARDING),
        .timer = { .fire = on_timer, .ctx = chamber },
        .set_point = NAN,
        .confirmed = true,
        .air = NAN,
        .last_air = NAN,
        .heard_at = clock_now(clock),
        .request = { .role = ROLE_CHAMBER, .output = 1, .done = on_done, .ctx = chamber },
    };
    text_print(chamber->problem, sizeof chamber->problem, "%s does not answer", device->name);
    timer_start(clock, &chamber->timer, 0);
    return chamber;
}

void chamber_free(struct chamber *chamber)
{
    timer_stop(chamber->clock, &chamber->timer);
    free(chamber);
}

static double wanted_by(const struct chamber_claim *claim)
{
    return claim->plan->steps[claim->step].temperature;
}

static double choose(const struct chamber *chamber)
{
    double now = clock_now(chamber->clock);
    const struct chamber_claim *leader = NULL;
    bool held = false, occupied = false;

    for (const struct chamber_claim *claim = chamber->claims; claim; claim = claim->next) {
        if (claim->hot || chamber->closing)
            return chamber->station->ambient;
        occupied |= claim->plan != NULL;
        if (!claim->plan || now - claim->away_since > chamber->station->hold_limit)
            continue;
        held |= wanted_by(claim) == chamber->set_point;
        if (!leader || claim->step > leader->step)
            leader = claim;
    }
    if (!held && leader)
        return wanted_by(leader);
    /* A chamber that no run has used is left as someone set it. */
    return occupied || isnan(chamber->set_point) ? chamber->set_point : chamber->station->ambient;
}

static void decide(struct chamber *chamber)
{
    double set_point = choose(chamber);
    bool occupied = false;

    for (const struct chamber_claim *claim = chamber->claims; claim; claim = claim->next)
        occupied |= claim->plan != NULL;
    bool entered = occupied && !chamber->occupied;
    if (entered)
        chamber->occupied_since = clock_now(chamber->clock);
    chamber->occupied = occupied;
    if (!isnan(set_point) && (set_point != chamber->set_point || entered)) {
        chamber->set_point = set_point;
        unconfirm(chamber);
    }
}

void claim_init(struct chamber_claim *claim, struct chamber *chamber, const char *channel)
{
    *claim = (struct chamber_claim){ .chamber = chamber, .channel = channel, .away_since = NAN };
    if (chamber) {
        claim->next = chamber->claims;
        chamber->claims = claim;
    }
}

void claim_follow(struct chamber_claim *claim, const struct plan *plan, int step, bool away)
{
    claim->plan = plan && step < plan->count ? plan : NULL;
    claim->step = step;
    if (!claim->chamber)
        return;
    if (!away)
        claim->away_since = NAN;
    else if (isnan(claim->away_since))
        claim->away_since = clock_now(claim->chamber->clock);
    decide(claim->chamber);
}

void claim_set_hot(struct chamber_claim *claim, bool hot)
{
    claim->hot = hot;
    if (claim->chamber)
        decide(claim->chamber);
}

/* The step at which the plan next changes temperature, or its count. */
static int next_change(const struct plan *plan, int step)
{
    double temperature = plan->steps[step].temperature;

    while (step < plan->count && plan->steps[step].temperature == temperature)
        step++;
    return step;
}

static bool same_route(const struct plan *a, int from_a, const struct plan *b, int from_b)
{
    while (from_a < a->count && from_b < b->count &&
           a->steps[from_a].temperature == b->steps[from_b].temperature) {
        from_a = next_change(a, from_a);
        from_b = next_change(b, from_b);
    }
    return from_a == a->count && from_b == b->count;
}

bool chamber_admits(const struct chamber *chamber, const struct plan *plan, char *reason,
                    size_t size)
{
    bool boarding = clock_now(chamber->clock) - chamber->occupied_since < chamber->boarding_time;
    bool never_moves = next_change(plan, 0) == plan->count;

    for (const struct chamber_claim *claim = chamber->claims; claim; claim = claim->next) {
        if (claim->hot) {
            text_print(reason, size,
                       "chamber %s is held at room temperature until channel %s is reset",
                       chamber->name, claim->channel);
            return false;
        }
        if (!claim->plan)
            continue;
        bool same = same_route(plan, 0, claim->plan, claim->step);
        if (!same || !(boarding || never_moves)) {
            text_print(reason, size, "chamber %s is at %s for channel %s, whose run %s",
                       chamber->name, QUANTITY(wanted_by(claim), UNIT_CELSIUS), claim->channel,
                       same ? "is already too far advanced for this run to share the chamber"
                            : "needs other temperatures");
            return false;
        }
    }
    return true;
}

void chamber_shut_down(struct chamber *chamber)
{
    chamber->closing = !isnan(chamber->set_point);
    decide(chamber);
}

bool chamber_is_manual(const struct chamber *chamber)
{
    return !chamber->instrument;
}

double chamber_set_point(const struct chamber *chamber)
{
    return chamber->set_point;
}

bool chamber_is_busy(const struct chamber *chamber)
{
    return !chamber->confirmed;
}

static bool silent_since(const struct chamber *chamber, double time)
{
    return chamber->instrument && clock_now(chamber->clock) - time > SILENCE_LIMIT;
}

double chamber_air(const struct chamber *chamber)
{
    return silent_since(chamber, chamber->heard_at) ? NAN : chamber->air;
}

bool chamber_is_lost(const struct chamber *chamber)
{
    return silent_since(chamber, chamber->heard_at) ||
           (!chamber->confirmed && silent_since(chamber, chamber->confirmed_at));
}

const char *chamber_problem(const struct chamber *chamber)
{
    return chamber->problem;
}
