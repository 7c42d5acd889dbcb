/* The ports that play a transcript back. Each link and device follows its own track, since their
 * order among one another was a matter of chance. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/link/transcript.h"
#include "drivers/link/transcript_reader.h"
#include "lib/alloc.h"

/* Real timers fire late, so a reply that only just beat one must come a little early here. */
#define HEAD_START 0.005

struct replay {
    struct ports ports;
    struct clock *clock;
    char *path;
    struct transcript transcript;
    size_t *progress; /* for each track, the line after the last that was matched; 0 if unused */
    struct text action;
    bool differs;
    struct error difference;
};

struct player {
    union {
        struct link link;
        struct usb_device usb;
    };
    bool is_usb, open;
    struct replay *replay;
    const struct transcript_track *track; /* NULL if the transcript has none for it */
    size_t *next_action, next_event;
    struct timer timer;

    void (*opened)(void *ctx, enum usb_open_status status, const struct error *err);
    void *ctx;
    struct usb_transfer *transfer;
};

static size_t find_line(const struct transcript_track *track, size_t from, char mark)
{
    while (from < track->count && track->lines[from].mark != mark)
        from++;
    return from;
}

static void differ(struct replay *replay, const struct transcript_line *line, const char *recorded,
                   const char *found)
{
    if (replay->differs)
        return;
    replay->differs = true;
    error_set(&replay->difference, ERROR_FAILED,
              "%s:%d: the transcript has %.140s where the program has %.140s", replay->path,
              line ? line->number : 1, recorded, found);
    error_remedy(&replay->difference,
                 "Replay a transcript of `cellbench probe`, with the station file that it was "
                 "made with. If a driver was changed on purpose, record it again.");
}

/* An event is due once every action before it has been matched. */
static void schedule(struct player *player)
{
    const struct transcript_track *track = player->track;
    struct clock *clock = player->replay->clock;

    timer_stop(clock, &player->timer);
    if (player->replay->differs) {
        if (player->open)
            timer_start(clock, &player->timer, 0);
        return;
    }

    size_t at = player->next_event = find_line(track, player->next_event, LINE_EVENT);
    if (!player->open || at == track->count ||
        find_line(track, *player->next_action, LINE_ACTION) < at)
        return;

    double delay = track->lines[at].time - track->lines[at - 1].time - HEAD_START;
    timer_start(clock, &player->timer, at < *player->next_action ? 0 : fmax(delay, 0));
}

static struct text *new_action(struct replay *replay)
{
    replay->action.length = 0;
    return &replay->action;
}

static void match_action(struct player *player)
{
    struct replay *replay = player->replay;
    const struct transcript_track *track = player->track;

    if (!replay->differs) {
        size_t at = find_line(track, *player->next_action, LINE_ACTION);
        if (at == track->count)
            differ(replay, &track->lines[at - 1], "nothing more", replay->action.data);
        else if (strcmp(track->lines[at].what, replay->action.data) != 0)
            differ(replay, &track->lines[at], track->lines[at].what, replay->action.data);
        else
            *player->next_action = at + 1;
    }
    schedule(player);
}

/* Returns what follows the word, or NULL. */
static const char *after_word(const char *what, const char *word)
{
    size_t length = strlen(word);

    return strncmp(what, word, length) == 0 && strchr(" ", what[length]) ? what + length : NULL;
}

static int which_word(const char *what, const char *const *words, const char **rest)
{
    for (int i = 0; words[i]; i++)
        if ((*rest = after_word(what, words[i])))
            return i;
    return -1;
}

static void lose_link(struct player *player, const struct error *err)
{
    player->open = false;
    timer_stop(player->replay->clock, &player->timer);
    player->link.events->lost(player->link.ctx, err);
}

static bool play_link_event(struct player *player, const char *what, struct text *bytes)
{
    struct link *link = &player->link;
    struct error err;
    const char *rest;

    if (strcmp(what, "opened") == 0)
        link->events->opened(link->ctx);
    else if ((rest = after_word(what, "received")) && scan_bytes(rest, bytes) && bytes->length)
        link->events->received(link->ctx, (const uint8_t *)bytes->data, bytes->length);
    else if ((rest = after_word(what, "lost")) && scan_error(rest, &err))
        lose_link(player, &err);
    else
        return false;
    return true;
}

static void end_opening(struct player *player, enum usb_open_status status, const struct error *err)
{
    void (*opened)(void *, enum usb_open_status, const struct error *) = player->opened;

    player->opened = NULL;
    player->open = status == USB_OPENED;
    opened(player->ctx, status, player->open ? NULL : err);
}

static void end_transfer(struct player *player, enum usb_status status, const struct text *bytes)
{
    struct usb_transfer *transfer = player->transfer;

    player->transfer = NULL;
    transfer->actual =
        transfer_reads(transfer) || status != USB_OK ? bytes->length : transfer->length;
    if (bytes->length)
        memcpy(transfer->data, bytes->data, bytes->length);
    transfer->done(transfer, status);
}

static bool play_usb_event(struct player *player, const char *what, struct text *bytes)
{
    const struct usb_transfer *transfer = player->transfer;
    const char *rest;
    int status = which_word(what, player->opened ? usb_open_words : usb_status_words, &rest);
    struct error err;

    if (status < 0)
        return false;
    if (player->opened && (status == USB_OPENED || scan_error(rest, &err)))
        end_opening(player, (enum usb_open_status)status, &err);
    else if (transfer && scan_bytes(rest, bytes) &&
             bytes->length <= (transfer_reads(transfer) ? transfer->length : 0))
        end_transfer(player, (enum usb_status)status, bytes);
    else
        return false;
    return true;
}

static void fail_user(struct player *player)
{
    static const struct text nothing;

    if (!player->is_usb)
        lose_link(player, &player->replay->difference);
    else if (player->opened)
        end_opening(player, USB_NO_SUCH_DEVICE, &player->replay->difference);
    else if (player->transfer)
        end_transfer(player, USB_GONE, &nothing);
}

static void play_event(void *ctx)
{
    struct player *player = ctx;
    struct text bytes = { 0 };

    if (player->replay->differs) {
        fail_user(player);
        return;
    }

    const struct transcript_line *line = &player->track->lines[player->next_event++];
    schedule(player);
    if (!(player->is_usb ? play_usb_event : play_link_event)(player, line->what, &bytes)) {
        differ(player->replay, line, line->what, "no use for it");
        schedule(player);
    }
    text_free(&bytes);
}

static void close_player(struct player *player)
{
    if (!player->open)
        return;
    player->open = false;
    player->opened = NULL;
    player->transfer = NULL;
    text_addf(new_action(player->replay), "close");
    match_action(player);
    if (!player->replay->differs)
        player->next_event = *player->next_action;
}

static void destroy_player(struct player *player)
{
    close_player(player);
    timer_stop(player->replay->clock, &player->timer);
    free(player);
}

/* Takes the first unused track whose declaration is the action. */
static struct player *new_player(struct replay *replay)
{
    struct player *player = alloc_array(1, sizeof *player);

    player->replay = replay;
    player->timer = (struct timer){ .fire = play_event, .ctx = player };
    for (size_t i = 0; i < replay->transcript.count; i++) {
        const struct transcript_track *track = &replay->transcript.tracks[i];
        if (!replay->progress[i] && strcmp(track->lines[0].what, replay->action.data) == 0) {
            replay->progress[i] = 1;
            player->track = track;
            player->next_action = &replay->progress[i];
            return player;
        }
    }
    differ(replay, NULL, "nothing", replay->action.data);
    return player;
}

static void open_link(struct link *link)
{
    struct player *player = (struct player *)link;

    player->open = true;
    text_addf(new_action(player->replay), "open");
    match_action(player);
}

static void send_bytes(struct link *link, const void *bytes, size_t length, bool reply_expected)
{
    struct player *player = (struct player *)link;

    describe_send(new_action(player->replay), bytes, length, reply_expected);
    match_action(player);
}

bool replay_expects(const struct link *link, const void *bytes, size_t length)
{
    if (link->ops->send != send_bytes)
        return true;

    const struct player *player = (const struct player *)link;
    size_t at = find_line(player->track, *player->next_action, LINE_ACTION);
    for (int reply_expected = 0; at < player->track->count && reply_expected <= 1;
         reply_expected++) {
        describe_send(new_action(player->replay), bytes, length, reply_expected);
        if (strcmp(player->track->lines[at].what, player->replay->action.data) == 0)
            return true;
    }
    return false;
}

static void close_link(struct link *link)
{
    close_player((struct player *)link);
}

static void destroy_link(struct link *link)
{
    destroy_player((struct player *)link);
}

/* A refusal is recorded on the next line. */
static bool match_control(struct player *player, struct error *err)
{
    match_action(player);
    if (player->replay->differs) {
        *err = player->replay->difference;
        return false;
    }

    size_t at = *player->next_action;
    const char *refusal =
        at < player->track->count ? after_word(player->track->lines[at].what, "refused") : NULL;
    if (!refusal)
        return true;
    scan_error(refusal, err);
    player->next_event = at + 1;
    schedule(player);
    return false;
}

static bool set_lines(struct link *link, bool dtr, bool rts, struct error *err)
{
    struct player *player = (struct player *)link;

    describe_lines(new_action(player->replay), dtr, rts);
    return match_control(player, err);
}

static bool set_break(struct link *link, bool on, struct error *err)
{
    struct player *player = (struct player *)link;

    describe_break(new_action(player->replay), on);
    return match_control(player, err);
}

static struct link *new_link(struct ports *ports, const char *address,
                             const struct serial_settings *serial)
{
    static const struct link_ops plain = { open_link,    send_bytes, close_link,
                                           destroy_link, NULL,       NULL };
    static const struct link_ops with_lines = { open_link,    send_bytes, close_link,
                                                destroy_link, set_lines,  set_break };
    struct replay *replay = (struct replay *)ports;

    describe_link(new_action(replay), address, serial);

    struct player *player = new_player(replay);
    player->link.ops = link_kind_of(address) == LINK_SERIAL ? &with_lines : &plain;
    return &player->link;
}

static void
open_usb(struct usb_device *device, const struct usb_target *target,
         void (*opened)(void *ctx, enum usb_open_status status, const struct error *err), void *ctx)
{
    struct player *player = (struct player *)device;

    player->open = true;
    player->opened = opened;
    player->ctx = ctx;
    describe_usb_open(new_action(player->replay), target);
    match_action(player);
}

static void submit(struct usb_device *device, struct usb_transfer *transfer)
{
    struct player *player = (struct player *)device;

    player->transfer = transfer;
    describe_transfer(new_action(player->replay), transfer);
    match_action(player);
}

static void close_usb(struct usb_device *device)
{
    close_player((struct player *)device);
}

static void destroy_usb(struct usb_device *device)
{
    destroy_player((struct player *)device);
}

static struct usb_device *new_usb(struct ports *ports)
{
    static const struct usb_ops ops = { open_usb, submit, close_usb, destroy_usb };
    struct replay *replay = (struct replay *)ports;

    text_addf(new_action(replay), "usb");

    struct player *player = new_player(replay);
    player->is_usb = true;
    player->usb.ops = &ops;
    return &player->usb;
}

struct ports *replay_new(const char *path, struct clock *clock, struct error *err)
{
    struct replay *replay = alloc_array(1, sizeof *replay);

    if (!transcript_read(&replay->transcript, path, err)) {
        replay_free(&replay->ports);
        return NULL;
    }
    replay->ports = (struct ports){ new_link, new_usb };
    replay->clock = clock;
    replay->path = alloc_string(path);
    replay->progress = alloc_array(replay->transcript.count + 1, sizeof *replay->progress);
    return &replay->ports;
}

int transcript_version(const struct ports *ports)
{
    return ports->new_link == new_link ? ((const struct replay *)ports)->transcript.version
                                       : TRANSCRIPT_VERSION;
}

bool replay_matched(const struct ports *ports, struct error *err)
{
    struct replay verdict = *(const struct replay *)ports;

    for (size_t i = 0; i < verdict.transcript.count; i++) {
        const struct transcript_track *track = &verdict.transcript.tracks[i];
        size_t at = find_line(track, verdict.progress[i], LINE_ACTION);
        if (at < track->count)
            differ(&verdict, &track->lines[at], track->lines[at].what, "nothing more");
    }
    *err = verdict.difference;
    return !verdict.differs;
}

void replay_free(struct ports *ports)
{
    struct replay *replay = (struct replay *)ports;

    if (!replay)
        return;
    transcript_destroy(&replay->transcript);
    text_free(&replay->action);
    free(replay->progress);
    free(replay->path);
    free(replay);
}
