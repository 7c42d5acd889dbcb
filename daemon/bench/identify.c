#include "daemon/bench/identify.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/instrument/autodetect.h"
#include "drivers/instrument/session.h"
#include "lib/alloc.h"
#include "lib/text.h"

/* The trials begin with this model's way of asking, which is plain SCPI. */
#define PLAIN_MODEL "rigol-dp832"
#define PAUSE_BETWEEN_TRIALS 0.2
/* An AR488 has to start before its instruments can be reached. */
#define CONNECT_DEADLINE 6.0

/* The first query of a trial may only flush out what the trial before left behind. A shorter
 * answer than this may be another protocol's complaint. */
enum { ASKS_PER_TRIAL = 2, SHORTEST_UNKNOWN_IDENTITY = 12 };

struct identification {
    struct ports *ports;
    struct clock *clock;
    void (*done)(void *ctx, const struct identified *found);
    void *ctx;

    struct description *plain;
    struct autodetect autodetect;
    struct exchange exchange;
    struct timer timer; /* starts the next trial, or gives up on connecting */
    size_t trial;
    int asked;
    bool has_exchange, connecting, noise;
    struct escaped identity;
    struct identified found;
};

static void finish(struct identification *self)
{
    timer_stop(self->clock, &self->timer);
    exchange_close(&self->exchange);
    self->found.identity = self->identity.text;
    self->done(self->ctx, &self->found);
}

static void ask(void *ctx)
{
    struct identification *self = ctx;

    if (!exchange_ready(&self->exchange))
        return;
    self->asked++;
    exchange_send(&self->exchange, self->exchange.dialect->identify.commands, &no_values);
}

static void list_other_models(struct identification *self, const struct trial *trial)
{
    char *list = self->found.other_models;
    const struct description *other;

    for (int nth = 1;
         (other = autodetect_recognize(&self->autodetect, trial, self->identity.text, nth)); nth++)
        text_print(list + strlen(list), sizeof self->found.other_models - strlen(list), " %s",
                   other->model);
}

static void judge(void *ctx, const struct reply *reply)
{
    struct identification *self = ctx;
    const struct trial *trial = &self->autodetect.trials[self->trial];
    struct escaped heard = session_identity_text(reply);
    const struct description *model =
        reply->refused ? NULL : autodetect_recognize(&self->autodetect, trial, heard.text, 0);

    self->noise |= reply->length > 0;
    if (model || (!reply->refused && strlen(heard.text) >= SHORTEST_UNKNOWN_IDENTITY &&
                  !strchr(heard.text, '\\'))) {
        self->identity = heard;
        self->found.description = model;
        self->found.model = model ? model->model : NULL;
        list_other_models(self, trial);
        self->found.serial = trial->options.serial;
        finish(self);
    } else if (self->asked < ASKS_PER_TRIAL) {
        ask(self);
    } else if (++self->trial < self->autodetect.count) {
        exchange_close(&self->exchange);
        timer_start(self->clock, &self->timer, PAUSE_BETWEEN_TRIALS);
    } else {
        autodetect_explain_silence(&self->autodetect, self->noise, &self->found.err);
        finish(self);
    }
}

/* A reply without the expected terminator counts too. */
static void on_trouble(void *ctx, enum trouble trouble)
{
    const struct exchange *exchange = &((struct identification *)ctx)->exchange;
    bool text = exchange->dialect->protocol == PROTOCOL_TEXT;

    (void)trouble;
    judge(ctx, &(struct reply){ (const char *)exchange->input, text ? exchange->heard_length : 0,
                                false });
}

static bool on_admit(void *ctx, const struct reply *reply)
{
    (void)ctx, (void)reply;
    return true;
}

static void on_opened(void *ctx)
{
    struct identification *self = ctx;

    timer_stop(self->clock, &self->timer);
    self->connecting = false;
    self->found.reached = true;
    ask(self);
}

static void on_lost(void *ctx, const struct error *err)
{
    struct identification *self = ctx;

    self->found.err = *err;
    finish(self);
}

static void on_timer(void *ctx)
{
    static const struct exchange_events events = { .opened = on_opened,
                                                   .lost = on_lost,
                                                   .ready = ask,
                                                   .admit = on_admit,
                                                   .replied = judge,
                                                   .trouble = on_trouble };
    struct identification *self = ctx;

    if (self->connecting) {
        error_set(&self->found.err, ERROR_FAILED, "no connection to %s within %.0f s",
                  self->autodetect.given.address, CONNECT_DEADLINE);
        error_remedy(&self->found.err, "Check the instrument's power, cable and address.");
        finish(self);
        return;
    }
    if (self->has_exchange)
        exchange_destroy(&self->exchange);
    exchange_init(&self->exchange, &self->autodetect.trials[self->trial].options, self->ports,
                  self->clock, &events, self);
    self->exchange.tolerant = self->has_exchange = self->connecting = true;
    self->asked = 0;
    timer_start(self->clock, &self->timer, CONNECT_DEADLINE);
    exchange_open(&self->exchange);
}

struct identification *identification_start(const char *address, struct ports *ports,
                                            struct clock *clock,
                                            void (*done)(void *ctx, const struct identified *found),
                                            void *ctx, struct error *err)
{
    struct description *plain = description_load(PLAIN_MODEL, NULL, err);

    if (!plain)
        return NULL;

    struct identification *self = alloc_array(1, sizeof *self);
    const struct instrument_options options = { .name = address,
                                                .address = address,
                                                .description = plain,
                                                .serial = description_serial(plain) };
    self->ports = ports;
    self->clock = clock;
    self->done = done;
    self->ctx = ctx;
    self->plain = plain;
    self->timer = (struct timer){ .fire = on_timer, .ctx = self };
    autodetect_init(&self->autodetect, &options);
    timer_start(clock, &self->timer, 0);
    return self;
}

void identification_free(struct identification *self)
{
    if (!self)
        return;
    timer_stop(self->clock, &self->timer);
    if (self->has_exchange)
        exchange_destroy(&self->exchange);
    autodetect_destroy(&self->autodetect);
    description_free(self->plain);
    free(self);
}
