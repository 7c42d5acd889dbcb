#include "daemon/channel/fets.h"

#include <math.h>

static void on_done(struct monitor_request *request, enum monitor_status status,
                    const struct error *err)
{
    struct pack_fets *fets = request->ctx;
    bool failed = status != MONITOR_OK && status != MONITOR_CANCELLED;
    bool known = status == MONITOR_OK && !fets->stale;

    fets->busy = false;
    if (failed) {
        fets->held = true;
        if (isnan(fets->failing_since))
            fets->failing_since = clock_now(fets->clock);
    } else if (known) {
        fets->state = request->conduct ? FETS_CONDUCT : FETS_OPEN;
        fets->failing_since = NAN;
    }
    fets->done(fets->ctx, known && request->conduct, failed ? err->cause : NULL);
}

void fets_init(struct pack_fets *fets)
{
    fets->failing_since = NAN;
    fets->request =
        (struct monitor_request){ .op = MONITOR_SET_FETS, .done = on_done, .ctx = fets };
}

void fets_address(struct pack_fets *fets, const struct rom *pack)
{
    if (!pack || !rom_equal(pack, &fets->pack))
        fets->asleep = false;
    fets->has_pack = pack != NULL;
    if (pack)
        fets->pack = *pack;
    fets->state = FETS_AS_FOUND;
    fets->stale = true;
    fets->held = false;
}

static void request(struct pack_fets *fets, enum fets wanted, bool clear_flags)
{
    fets->state = FETS_AS_FOUND;
    fets->busy = true;
    fets->stale = false;
    fets->request.rom = fets->pack;
    fets->request.conduct = wanted == FETS_CONDUCT;
    fets->request.clear_flags = clear_flags;
    monitor_submit(fets->monitor, &fets->request);
}

bool fets_set(struct pack_fets *fets, enum fets wanted)
{
    if (!fets->has_pack || wanted == FETS_AS_FOUND || fets->asleep)
        return true;
    if (fets->busy || fets->held)
        return false;
    if (fets->state == wanted)
        return true;
    request(fets, wanted, false);
    return false;
}

void fets_clear_flags(struct pack_fets *fets, enum fets wanted)
{
    request(fets, wanted, true);
}
