#include "daemon/station/queue.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/text.h"

enum hindrance { FREE_TO_START, MUST_WAIT, NEEDS_CONFIRMATION };

struct entry {
    struct run *run;
    bool confirmed; /* a person has said that the right cell is in place */
    char reason[240];
};

struct queue {
    struct channel *channel;
    const struct parts *parts;
    struct entry entries[STATION_MAX_QUEUE];
    int count;
};

struct queue *queue_new(struct channel *channel)
{
    struct queue *queue = alloc_array(1, sizeof *queue);

    queue->channel = channel;
    queue->parts = channel_parts(channel);
    return queue;
}

void queue_free(struct queue *queue)
{
    for (int i = 0; i < queue->count; i++)
        run_free(queue->entries[i].run);
    free(queue);
}

bool queue_is_full(const struct queue *queue)
{
    return queue->count == STATION_MAX_QUEUE;
}

static bool must_wait(const struct queue *queue, const struct run *run, char *why, size_t size)
{
    const struct parts *parts = queue->parts;
    const struct run *present = channel_run(queue->channel);
    char rom[ROM_TEXT_SIZE];

    rom_format(&run->pack, rom);
    if (present)
        text_print(why, size, "run %lld is using the channel", (long long)present->id);
    else if (channel_is_tripped(queue->channel))
        text_print(why, size, "the channel has tripped and must be reset");
    else if (queue->count && queue->entries[0].run != run && !run->continues)
        text_print(why, size, "run %lld comes first", (long long)queue->entries[0].run->id);
    else if (!channel_is_available(queue->channel))
        text_print(why, size, "the channel is busy");
    else if (parts->chamber && !chamber_admits(parts->chamber, run->plan, why, size))
        return true;
    else if (!rom_is_none(&run->pack) && !(rom_equal(&run->pack, meter_pack(parts->meter)) &&
                                           meter_pack_is_present(parts->meter)))
        text_print(why, size, "waiting for pack %s", rom);
    else
        return false;
    return true;
}

static enum hindrance hindrance_of(const struct queue *queue, const struct entry *entry, char *why,
                                   size_t size)
{
    if (entry->run->held && channel_is_available(queue->channel)) {
        text_print(
            why, size, "%s",
            advice_for(queue->parts, "the queue is on hold; start this run with `cellbench resume`")
                .text);
        return NEEDS_CONFIRMATION;
    }
    if (must_wait(queue, entry->run, why, size))
        return MUST_WAIT;
    if (entry->confirmed)
        return FREE_TO_START;
    if (rom_is_none(&entry->run->pack))
        text_print(why, size, "%s",
                   advice_for(queue->parts,
                              "nothing identifies the cell; confirm it with `cellbench resume`")
                       .text);
    else if (entry->run->after_trip)
        text_print(
            why, size, "%s",
            advice_for(queue->parts,
                       "this cell's last run tripped; if it is not damaged, use `cellbench resume`")
                .text);
    else
        return FREE_TO_START;
    return NEEDS_CONFIRMATION;
}

/* A run that carries another on goes first, as any other would spoil its cell's state. */
static struct entry *put_in(struct queue *queue, struct run *run)
{
    struct entry *entry = &queue->entries[run->continues ? 0 : queue->count];

    if (run->continues)
        memmove(entry + 1, entry, (size_t)queue->count * sizeof *entry);
    queue->count++;
    *entry = (struct entry){ .run = run };
    return entry;
}

static struct run *take_out(struct queue *queue, int at)
{
    struct run *run = queue->entries[at].run;

    queue->count--;
    memmove(queue->entries + at, queue->entries + at + 1,
            (size_t)(queue->count - at) * sizeof queue->entries[0]);
    return run;
}

static void store_queued(struct queue *queue, const struct run *run)
{
    char *checkpoint = checkpoint_text(run->checkpoint);

    store_set_fact(queue->parts->store, run->id, "checkpoint", checkpoint);
    free(checkpoint);
}

static void note_hindrance(struct queue *queue, struct entry *entry, enum hindrance hindrance,
                           const char *why)
{
    if (strcmp(entry->reason, why) == 0)
        return;
    entry->run->asks_confirmation = hindrance == NEEDS_CONFIRMATION;
    store_queued(queue, entry->run);
    text_print(entry->reason, sizeof entry->reason, "%s", why);
    store_set_state(queue->parts->store, entry->run->id, RUN_QUEUED, why, NAN);
    logbook_run_event(queue->parts->logbook, entry->run,
                      hindrance == NEEDS_CONFIRMATION ? EVENT_NEEDS_PERSON : EVENT_QUEUED, why);
}

void queue_tick(struct queue *queue)
{
    struct entry *first = &queue->entries[0];
    char why[sizeof first->reason];

    if (!queue->count)
        return;

    enum hindrance hindrance = hindrance_of(queue, first, why, sizeof why);
    if (hindrance == FREE_TO_START)
        channel_start(queue->channel, take_out(queue, 0));
    else
        note_hindrance(queue, first, hindrance, why);
}

void queue_admit(struct queue *queue, struct run *run, const struct rom *pack)
{
    const struct parts *parts = queue->parts;
    char why[sizeof queue->entries[0].reason];

    if (pack)
        run->pack = *pack;
    /* The person who starts a run vouches for the cell that is there now, but not for later. */
    if (!must_wait(queue, run, why, sizeof why)) {
        channel_start(queue->channel, run);
        return;
    }
    if (!pack && parts->monitor)
        run->pack = *meter_pack(parts->meter);

    note_hindrance(queue, put_in(queue, run), MUST_WAIT, why);
}

void queue_restore(struct queue *queue, struct run *run, const char *reason)
{
    struct entry *entry = put_in(queue, run);

    /* The first release did not store what a run waits for, so it is found out again. */
    if (json_object_get(json_object_get(run->stored_facts, "checkpoint"), "asks_confirmation"))
        text_print(entry->reason, sizeof entry->reason, "%s", reason);
}

void queue_doubt(struct queue *queue)
{
    for (struct entry *entry = queue->entries; entry < queue->entries + queue->count; entry++) {
        entry->run->after_trip |= rom_equal(&entry->run->pack, meter_pack(queue->parts->meter));
        entry->confirmed = false;
        store_queued(queue, entry->run);
    }
}

static void set_held(struct queue *queue, bool held)
{
    for (struct entry *entry = queue->entries; entry < queue->entries + queue->count; entry++) {
        entry->run->held = held;
        store_queued(queue, entry->run);
    }
    logbook_commit_soon(queue->parts->logbook);
}

void queue_hold(struct queue *queue)
{
    set_held(queue, true);
    if (channel_is_available(queue->channel))
        queue_tick(queue);
}

bool queue_continues(const struct queue *queue, int64_t run)
{
    for (int i = 0; i < queue->count; i++)
        if (queue->entries[i].run->continues == run)
            return true;
    return false;
}

static bool needs_person(const struct queue *queue)
{
    return !channel_run(queue->channel) && queue->count && queue->entries[0].run->asks_confirmation;
}

bool queue_confirm(struct queue *queue)
{
    if (!needs_person(queue))
        return false;
    queue->entries[0].confirmed = true;
    set_held(queue, false);
    queue_tick(queue);
    return true;
}

static void drop(struct queue *queue, struct run *run)
{
    static const char why[] = "taken from the queue";
    const struct parts *parts = queue->parts;

    store_set_state(parts->store, run->id, RUN_STOPPED, why,
                    clock_calendar(parts->clock).unix_time);
    logbook_run_event(parts->logbook, run, EVENT_STOPPED, why);
    logbook_commit_soon(parts->logbook);
    run_free(run);
}

bool queue_remove(struct queue *queue, int64_t run)
{
    for (int i = 0; i < queue->count; i++) {
        if (queue->entries[i].run->id == run) {
            drop(queue, take_out(queue, i));
            return true;
        }
    }
    return false;
}

void queue_rename_cell(struct queue *queue, int64_t run, const char *cell)
{
    for (struct entry *entry = queue->entries; entry < queue->entries + queue->count; entry++) {
        if (entry->run->id == run) {
            free(entry->run->cell);
            entry->run->cell = alloc_string(cell);
        }
    }
}

void queue_status(const struct queue *queue, struct channel_status *status)
{
    status->needs_person |= needs_person(queue);
    status->queued = queue->count;
    for (int i = 0; i < queue->count; i++) {
        const struct entry *entry = &queue->entries[i];
        status->queue[i] = (struct queued_status){ entry->run->id, entry->run->cell,
                                                   entry->run->profile->name, entry->reason,
                                                   entry->run->held || entry->run->after_trip ||
                                                       rom_is_none(&entry->run->pack) };
    }
}
