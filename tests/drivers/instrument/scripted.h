/* scripted.h - a link whose far end follows a test's script.
 *
 * Commands and replies are written as in descriptions, with \\xHH escapes. Without a rule, the far
 * end is a parrot: after "HEAD VALUE" it answers "HEAD?" with the value. */
#ifndef TESTS_DRIVERS_INSTRUMENT_SCRIPTED_H
#define TESTS_DRIVERS_INSTRUMENT_SCRIPTED_H

#include <stdlib.h>

#include "drivers/instrument/pattern.h"
#include "tests/drivers/instrument/driven.h"

#define SERIAL "/dev/ttyUSB0"
#define TCP "tcp://bench.example:5025"
#define USBTMC "/dev/usbtmc0"

enum { SCRIPT_RULES = 96, SCRIPT_PENDING = 32, SCRIPT_TEXT = 128 };

struct rule {
    char command[SCRIPT_TEXT], reply[SCRIPT_TEXT]; /* an empty reply is silence */
    char after[SCRIPT_TEXT];                       /* dormant until this command is heard */
    bool parroted;
    int uses; /* negative: for ever */
};

struct script {
    struct link link;
    struct ports ports;
    struct clock clock;
    struct description *description;
    struct instrument_options options;
    struct driven it;

    const char *command_end, *reply_end;
    const char *switch_selected; /* a command that switches on the output of :INST:NSEL, or NULL */
    struct rule rules[SCRIPT_RULES];
    size_t rule_count;
    double latency;
    int baud;                 /* the far end's; 0 for any */
    bool deaf, mute;          /* takes no commands; takes them and answers nothing */
    bool refusing, hanging;   /* on opening */
    bool mended_by_reopening; /* no longer deaf then */
    double deaf_after_setter; /* for so long */
    double least_read_delay;  /* on USBTMC */
    double deaf_until, last_command_at;

    struct timer opener, deliverer;
    struct {
        double due;
        char text[SCRIPT_TEXT];
    } pending[SCRIPT_PENDING];
    size_t pending_count;
    char unread[SCRIPT_TEXT];
    char last_bytes[SCRIPT_TEXT];
    int link_baud, openings;
    bool open;
    char heard[16384]; /* each command, followed by '|' */
};

static inline struct rule *answer(struct script *script, const char *command, const char *reply)
{
    assert_true(script->rule_count < SCRIPT_RULES);

    struct rule *rule = &script->rules[script->rule_count++];
    *rule = (struct rule){ .uses = -1 };
    text_print(rule->command, SCRIPT_TEXT, "%s", command);
    text_print(rule->reply, SCRIPT_TEXT, "%s", reply);
    return rule;
}

static inline void answer_once(struct script *script, const char *command, const char *reply)
{
    answer(script, command, reply)->uses = 1;
}

static inline void answer_after(struct script *script, const char *trigger, const char *command,
                                const char *reply)
{
    text_print(answer(script, command, reply)->after, SCRIPT_TEXT, "%s", trigger);
}

/* Sends text as it is, after all that is already on its way. */
static inline void emit(struct script *script, double delay, const char *text)
{
    assert_true(script->pending_count < SCRIPT_PENDING);
    script->pending[script->pending_count].due = clock_now(&script->clock) + delay;
    text_print(script->pending[script->pending_count++].text, SCRIPT_TEXT, "%s", text);
    timer_start_at(&script->clock, &script->deliverer, script->pending[0].due);
}

static inline void script_deliver(void *ctx)
{
    struct script *script = ctx;
    char bytes[SCRIPT_TEXT];
    size_t length;
    struct error err;

    assert_true(pattern_unescape(script->pending[0].text, bytes, sizeof bytes, &length, &err));
    memmove(script->pending, script->pending + 1,
            --script->pending_count * sizeof *script->pending);
    if (script->pending_count)
        timer_start_at(&script->clock, &script->deliverer, script->pending[0].due);
    if (script->open)
        script->link.events->received(script->link.ctx, (const uint8_t *)bytes, length);
}

static inline void script_remember(struct script *script, const char *query, const char *value)
{
    for (size_t i = 0; i < script->rule_count; i++) {
        if (script->rules[i].parroted && strcmp(script->rules[i].command, query) == 0) {
            text_print(script->rules[i].reply, SCRIPT_TEXT, "%s", value);
            return;
        }
    }
    answer(script, query, value)->parroted = true;
}

/* What the far end holds until a setter changes it. */
#define holds script_remember

/* The latest rule wins, and any rule wins over the parrot. */
static inline const char *script_reply(struct script *script, const char *command)
{
    const char *parroted = "";

    for (struct rule *rule = script->rules + script->rule_count; rule-- > script->rules;) {
        if (rule->after[0] || !rule->uses || strcmp(rule->command, command) != 0)
            continue;
        if (!rule->parroted) {
            rule->uses -= rule->uses > 0;
            return rule->reply;
        }
        parroted = rule->reply;
    }
    return parroted;
}

static inline void script_learn(struct script *script, const char *command)
{
    const char *space = strchr(command, ' ');
    char query[SCRIPT_TEXT];

    for (size_t i = 0; i < script->rule_count; i++)
        if (strcmp(script->rules[i].after, command) == 0)
            script->rules[i].after[0] = '\0';
    if (strchr(command, '?'))
        return;
    script->deaf_until = clock_now(&script->clock) + script->deaf_after_setter;
    if (!space)
        return;
    if (script->switch_selected && strcmp(command, script->switch_selected) == 0) {
        text_print(query, sizeof query, ":OUTP? CH%s", script_reply(script, ":INST:NSEL?"));
        script_remember(script, query, "ON");
    }

    const char *comma = strncmp(space, " CH", 3) == 0 ? strchr(space, ',') : NULL;
    text_print(query, sizeof query, "%.*s?%.*s", (int)(space - command), command,
               comma ? (int)(comma - space) : 0, space);
    script_remember(script, query, (comma ? comma : space) + 1);
}

static inline void script_send(struct link *link, const void *bytes, size_t length, bool read)
{
    struct script *script = (struct script *)link;
    struct escaped command = pattern_escape(bytes, length);
    size_t size = strlen(command.text), end = strlen(script->command_end);
    size_t used = strlen(script->heard);
    double now = clock_now(&script->clock);

    assert_true(script->open);
    if (length) {
        bool ended = size >= end && strcmp(command.text + size - end, script->command_end) == 0;
        command.text[ended ? size - end : size] = '\0';
        text_print(script->heard + used, sizeof script->heard - used, "%s|", command.text);
        script->last_command_at = now;
        memcpy(script->last_bytes, bytes, length < SCRIPT_TEXT ? length : SCRIPT_TEXT);
        script->unread[0] = '\0';
        if (!ended || script->deaf || now < script->deaf_until ||
            (script->baud && script->baud != script->link_baud))
            return;
        script_learn(script, command.text);

        const char *reply = script_reply(script, command.text);
        if (*reply && !script->mute)
            text_print(script->unread, SCRIPT_TEXT, "%s%s", reply, script->reply_end);
    }
    if (read && script->unread[0] && now >= script->last_command_at + script->least_read_delay)
        emit(script, script->latency, script->unread);
}

static inline void hang_up(struct script *script)
{
    struct error err;

    script->open = false;
    script->pending_count = 0;
    timer_stop(&script->clock, &script->deliverer);
    error_set(&err, ERROR_FAILED, "the link is down");
    script->link.events->lost(script->link.ctx, &err);
}

static inline void script_opened(void *ctx)
{
    struct script *script = ctx;

    if (script->refusing) {
        hang_up(script);
        return;
    }
    script->open = true;
    script->deaf &= !script->mended_by_reopening;
    script->link.events->opened(script->link.ctx);
}

static inline void script_open_link(struct link *link)
{
    struct script *script = (struct script *)link;

    assert_false(script->open);
    script->openings++;
    if (!script->hanging)
        timer_start(&script->clock, &script->opener, 0.001);
}

static inline void script_close_link(struct link *link)
{
    struct script *script = (struct script *)link;

    script->open = false;
    timer_stop(&script->clock, &script->opener);
}

static inline struct link *script_new_link(struct ports *ports, const char *address,
                                           const struct serial_settings *serial)
{
    struct script *script = (struct script *)((char *)ports - offsetof(struct script, ports));

    assert_string_equal(address, script->options.address);
    script->link_baud = serial->baud;
    return &script->link;
}

/* model is a shipped one, or the text of a description. Nothing connects until start(). */
static inline struct script *script_new(const char *model, const char *address, enum role role)
{
    static const struct link_ops ops = { script_open_link,  script_send, script_close_link,
                                         script_close_link, NULL,        NULL };
    struct script *script = calloc(1, sizeof *script);
    struct error err;

    clock_init(&script->clock);
    script->description = model[0] == '['
                              ? description_from_bytes("test.ini", model, strlen(model), &err)
                              : description_load(model, NULL, &err);
    if (!script->description)
        fail_msg("%s", err.cause);
    script->options =
        (struct instrument_options){ .name = "unit",
                                     .address = address,
                                     .description = script->description,
                                     .serial = description_serial(script->description) };
    script->it = (struct driven){ &script->clock, NULL, role, 1, false };
    script->link.ops = &ops;
    script->ports.new_link = script_new_link;
    script->opener = (struct timer){ .fire = script_opened, .ctx = script };
    script->deliverer = (struct timer){ .fire = script_deliver, .ctx = script };
    script->command_end = script->reply_end = "\\n";
    script->latency = 0.005;
    return script;
}

static inline struct driven *start(struct script *script)
{
    script->it.instrument = instrument_new(&script->options, &script->ports, &script->clock);
    return &script->it;
}

/* Connects, and forgets what was said on the way. */
static inline struct driven *start_settled(struct script *script)
{
    start(script);
    clock_advance(&script->clock, 3);
    script->heard[0] = '\0';
    return &script->it;
}

static inline void script_free(struct script *script)
{
    instrument_free(script->it.instrument);
    timer_stop(&script->clock, &script->deliverer);
    assert_false(script->open);
    assert_int_equal(script->clock.count, 0);
    description_free(script->description);
    clock_destroy(&script->clock);
    free(script);
}

#define assert_heard(script, part) assert_contains((script)->heard, part)
#define assert_never_heard(script, part) assert_null(strstr((script)->heard, part))
#define assert_heard_in_order(script, first, second)                                               \
    do {                                                                                           \
        assert_heard(script, first);                                                               \
        assert_heard(script, second);                                                              \
        assert_true(strstr((script)->heard, first) < strstr((script)->heard, second));             \
    } while (0)

#endif
