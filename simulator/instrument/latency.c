#include "simulator/instrument/latency.h"

#include <string.h>

#include "simulator/instrument/instrument.h"
#include "simulator/noise.h"

#define STALL 3.0
#define USUAL_SLOW 0.4
/* The first is likely to be the one for its identity. */
#define USUAL_UNANSWERED 2

void sim_latency_set_flaws(struct sim_instrument *instrument, const struct sim_reply_flaws *flaws)
{
    if (instrument->instant)
        return;
    instrument->latency.time = sim_flaw_or(flaws->time, 0);
    instrument->latency.stalls = sim_flaw_or(flaws->stalls, 0);
    instrument->latency.random = ~instrument->random;
}

static void withhold(struct sim_latency *latency, enum sim_reading reading, bool present)
{
    latency->unanswered_readings &= ~(unsigned)reading;
    latency->unanswered_readings |= present ? reading : 0;
}

bool sim_latency_fault(struct sim_latency *latency, const char *fault, bool present, double size)
{
    if (strcmp(fault, "slow") == 0) {
        latency->slow = present ? sim_flaw_or(size, USUAL_SLOW) : 0;
    } else if (strcmp(fault, "stall") == 0) {
        latency->next_stall = present ? sim_flaw_or(size, STALL) : 0;
    } else if (strcmp(fault, "reply-lost") == 0) {
        latency->loses_next = present;
    } else if (strcmp(fault, "unanswered") == 0) {
        latency->unanswered = present ? (int)sim_flaw_or(size, USUAL_UNANSWERED) : 0;
        latency->query_count = 0;
    } else if (strcmp(fault, "voltage-unanswered") == 0) {
        withhold(latency, SIM_READS_VOLTAGE, present);
    } else if (strcmp(fault, "current-unanswered") == 0) {
        withhold(latency, SIM_READS_CURRENT, present);
    } else {
        return false;
    }
    return true;
}

static bool is_the_unanswered(struct sim_latency *latency, const char *message, size_t length)
{
    uint64_t hash = 0;
    int index = 0;

    for (size_t i = 0; i < length; i++)
        hash = noise_next(&hash) + (unsigned char)message[i];
    while (index < latency->query_count && latency->queries[index] != hash)
        index++;
    if (index == latency->query_count && index < latency->unanswered)
        latency->queries[latency->query_count++] = hash;
    return index + 1 == latency->unanswered;
}

static double reply_time(struct sim_latency *latency)
{
    double time = latency->time > 0 ? latency->time * noise_between(&latency->random, 0.8, 1) : 0;

    if (time < latency->slow)
        time = latency->slow;
    if (latency->stalls > 0 && noise_between(&latency->random, 0, 1) < latency->stalls)
        time += STALL;
    time += latency->next_stall;
    latency->next_stall = 0;
    return time;
}

bool sim_latency_answers(struct sim_instrument *instrument, const char *message, size_t length)
{
    struct sim_latency *latency = &instrument->latency;
    bool lost = latency->loses_next || latency->readings & latency->unanswered_readings ||
                (latency->unanswered && is_the_unanswered(latency, message, length));

    latency->loses_next = false;
    latency->readings = 0;
    if (lost)
        return false;

    /* Not through sim_instrument_work(): a fault slows even an instant instrument. */
    double extra = reply_time(latency) - (instrument->instant ? 0 : instrument->model->query_time);
    if (extra > 0)
        instrument->busy_until = fmax(instrument->busy_until, instrument->arrived_at) + extra;
    return true;
}
