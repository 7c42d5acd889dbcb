#include "daemon/api/journal.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/printable.h"
#include "lib/text.h"
#include "lib/work_queue.h"

enum { QUEUE_LINES = 1024, LINE_SIZE = 1024 };

struct journal {
    struct work_queue *queue;
    bool to_systemd;
    atomic_uint lost;
};

/* Not through stdio, not even dprintf(): exit() would wait to flush a stream that has stalled. */
static void write_line(char *line)
{
    struct iovec parts[] = { { line, strlen(line) }, { "\n", 1 } };

    while (writev(STDERR_FILENO, parts, COUNT_OF(parts)) < 0 && errno == EINTR)
        continue;
}

static void deliver(void *ctx, const char *line)
{
    struct journal *journal = ctx;
    unsigned lost = atomic_exchange(&journal->lost, 0);
    char note[80];

    write_line((char *)line);
    if (lost) {
        snprintf(note, sizeof note, "%u messages were lost, as this log was not being read", lost);
        write_line(note);
    }
}

/* The variable is inherited by programs whose output goes elsewhere, hence the comparison. */
static bool goes_to_systemd(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char identity[48];

    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)status.st_dev,
             (uintmax_t)status.st_ino);
    return strcmp(stream, identity) == 0;
}

struct journal *journal_new(void)
{
    struct journal *journal = alloc_array(1, sizeof *journal);

    journal->to_systemd = goes_to_systemd();
    journal->queue = work_queue_new_bounded(1, QUEUE_LINES);
    return journal;
}

void journal_free(struct journal *journal)
{
    if (work_queue_drain(journal->queue, 1))
        free(journal);
}

void journal_print(struct journal *journal, int priority, const char *format, ...)
{
    char line[LINE_SIZE];
    int start = journal->to_systemd ? snprintf(line, sizeof line, "<%d>", priority) : 0;
    va_list args;

    va_start(args, format);
    text_vprint(line + start, sizeof line - (size_t)start, format, args);
    va_end(args);
    make_printable(line);
    if (!work_queue_post(journal->queue, deliver, journal, line))
        journal->lost++;
}

static int priority_of(enum event_kind kind)
{
    switch (kind) {
    case EVENT_ALARM:
        return LOG_CRIT;
    case EVENT_TRIPPED:
    case EVENT_FAILED:
        return LOG_ERR;
    case EVENT_WARNING:
    case EVENT_INTERRUPTED:
    case EVENT_NEEDS_PERSON:
    case EVENT_BATTERY_WARNING:
        return LOG_WARNING;
    default:
        return LOG_INFO;
    }
}

void journal_event(struct journal *journal, const struct event *event)
{
    char run[32] = "";

    if (event->run)
        snprintf(run, sizeof run, ", run %lld", (long long)event->run);
    journal_print(journal, priority_of(event->kind), "%s%s%s: %s: %s%s%s",
                  *event->channel ? "channel " : "station", event->channel, run,
                  event_kind_name(event->kind), event->message, *event->remedy ? ". " : "",
                  event->remedy);
}
