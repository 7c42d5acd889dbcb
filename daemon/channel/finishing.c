#include "daemon/channel/finishing.h"

#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/waiter.h"
#include "daemon/results/results.h"
#include "lib/alloc.h"
#include "lib/json.h"

/* Real seconds that the end of a run waits for its chamber to take the ambient set point. */
#define AMBIENT_PATIENCE 20.0

struct finishing {
    const struct parts *parts;
    const struct run *run;
    const struct pack_steps *pack_steps;
    double since;
};

struct finishing *finishing_new(const struct parts *parts, const struct run *run,
                                const struct pack_steps *pack_steps)
{
    struct finishing *finishing = alloc_array(1, sizeof *finishing);

    *finishing = (struct finishing){ parts, run, pack_steps, 0 };
    return finishing;
}

void finishing_free(struct finishing *finishing)
{
    free(finishing);
}

void finishing_begin(struct finishing *finishing)
{
    struct guard *guard = finishing->parts->guard;

    supervisor_expect_air(guard_supervisor(guard), NAN, false);
    finishing->since = clock_now(finishing->parts->clock);
    guard_demand(guard,
                 &(struct demand){ .fets = FETS_CONDUCT, .connected = true, .urgent = true });
}

static void make_result(struct query *query, struct store_reader *reader)
{
    query->json = results_brief_json(reader, query->run, &query->err);
}

static void conclude(void *ctx)
{
    const struct finishing *finishing = ctx;
    const struct parts *parts = finishing->parts;
    const struct query *query = waiter_query(parts->waiter);
    const json_t *passed = json_object_get(json_object_get(query->json, "verification"), "passed");
    const char *failure = pack_steps_failure(finishing->pack_steps);

    if (failure[0])
        report_end(parts, RUN_FAILED, "not-programmed",
                   "The tables are kept: see `cellbench show`.", failure);
    else if (!query->json)
        report_end(parts, RUN_FAILED, "no-result", query->err.remedy, query->err.cause);
    else if (!(number_in(query->json, "samples") > 0))
        report_end(parts, RUN_FAILED, "no-samples",
                   "Check the database's disk, and start the run again.",
                   "the run has ended, but none of its samples were stored");
    else if (json_is_false(passed))
        report_end(parts, RUN_FAILED, "verification",
                   "Do not rely on these tables; `cellbench show` gives the errors.",
                   "the tables failed their verification");
    else
        report_end(parts, RUN_FINISHED, "", "", "the run has finished");
}

void finishing_tick(struct finishing *finishing)
{
    const struct parts *parts = finishing->parts;
    bool chamber_busy = parts->chamber && chamber_is_busy(parts->chamber);

    if (waiter_is_busy(parts->waiter) || !outputs_off(parts->outputs) ||
        !outputs_settled(parts->outputs))
        return;
    if (chamber_busy && clock_now(parts->clock) - finishing->since < AMBIENT_PATIENCE)
        return;
    if (chamber_busy)
        logbook_event(parts->logbook, EVENT_WARNING, "chamber", "Check the chamber's panel.",
                      "the chamber has not confirmed its return to ambient temperature");
    wait_for_query(parts->waiter, finishing->run->id, make_result, conclude, finishing);
}
