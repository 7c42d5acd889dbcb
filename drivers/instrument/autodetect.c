#include "drivers/instrument/autodetect.h"

#include <glob.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/instrument/session.h"
#include "lib/alloc.h"
#include "lib/paths.h"

#define PATIENT_TIMEOUT 3.0
#define BRIEF_TIMEOUT 0.7

/* Not by file name, or a model would come after its variants. */
static int by_model(const void *a, const void *b)
{
    return strcmp((*(struct description *const *)a)->model,
                  (*(struct description *const *)b)->model);
}

static void load_shipped(struct autodetect *autodetect)
{
    char *wildcard = paths_data("profiles/instruments/*.ini");
    glob_t found;

    if (glob(wildcard, 0, NULL, &found) == 0) {
        autodetect->shipped = alloc_array(found.gl_pathc, sizeof *autodetect->shipped);
        for (size_t i = 0; i < found.gl_pathc; i++) {
            struct error ignored;
            char *model = strrchr(found.gl_pathv[i], '/') + 1;
            *strrchr(model, '.') = '\0';
            struct description *description = description_load(model, NULL, &ignored);
            if (description)
                autodetect->shipped[autodetect->shipped_count++] = description;
        }
        qsort(autodetect->shipped, autodetect->shipped_count, sizeof *autodetect->shipped,
              by_model);
        globfree(&found);
    }
    free(wildcard);
}

static bool asked_alike(const struct dialect *a, const struct dialect *b)
{
    const struct command *one = a->identify.commands, *other = b->identify.commands;
    char first[PATTERN_SIZE], second[PATTERN_SIZE];
    size_t length = pattern_render(&one->send, &no_values, first);

    return a->protocol == b->protocol && one->modbus.first == other->modbus.first &&
           one->modbus.count == other->modbus.count &&
           length == pattern_render(&other->send, &no_values, second) &&
           memcmp(first, second, length) == 0;
}

static bool same_trial(const struct autodetect *autodetect, const struct trial *a,
                       const struct trial *b)
{
    const struct dialect *one = &a->description.dialects[autodetect->link];
    const struct dialect *other = &b->description.dialects[autodetect->link];
    const struct serial_settings *line = &a->options.serial, *other_line = &b->options.serial;

    return asked_alike(one, other) && one->send_end.length == other->send_end.length &&
           memcmp(one->send_end.bytes, other->send_end.bytes, one->send_end.length) == 0 &&
           (autodetect->link != LINK_SERIAL ||
            (line->baud == other_line->baud && line->stop_bits == other_line->stop_bits &&
             line->parity == other_line->parity && line->flow == other_line->flow));
}

static void add_trial(struct autodetect *autodetect, struct trial trial)
{
    if (trial.kind > TRIAL_PATIENT) {
        struct dialect *dialect = &trial.description.dialects[autodetect->link];
        /* Whatever comes is taken, however it ends. */
        dialect->reply_end.length = 0;
        dialect->any_line_end = false;
        trial.options.timeout = BRIEF_TIMEOUT;
        for (size_t i = 0; i < autodetect->count; i++)
            if (same_trial(autodetect, &trial, &autodetect->trials[i]))
                return;
    }
    autodetect->trials =
        alloc_resize(autodetect->trials, autodetect->count + 1, sizeof *autodetect->trials);
    autodetect->trials[autodetect->count++] = trial;
}

static struct trial as_given(const struct autodetect *autodetect, enum trial_kind kind)
{
    return (struct trial){ kind, *autodetect->given.description, autodetect->given };
}

static void add_variations(struct autodetect *autodetect)
{
    static const struct terminator ends[] = { { "\n", 1 }, { "\r\n", 2 }, { "\r", 1 }, { "", 0 } };
    static const int bauds[] = { 9600, 19200, 115200, 38400, 57600, 4800, 2400 };
    bool text = autodetect->given.description->dialects[autodetect->link].protocol == PROTOCOL_TEXT;

    for (size_t i = 0; text && i < COUNT_OF(ends); i++) {
        struct trial trial = as_given(autodetect, TRIAL_TERMINATOR);
        trial.description.dialects[autodetect->link].send_end = ends[i];
        add_trial(autodetect, trial);
    }
    for (size_t i = 0; i < COUNT_OF(bauds); i++) {
        struct trial trial = as_given(autodetect, TRIAL_BAUD);
        trial.options.serial.baud = bauds[i];
        add_trial(autodetect, trial);
    }
    for (size_t i = 0; i < autodetect->shipped_count; i++) {
        /* It has a port of its own, on which nothing else would be expected. */
        if (autodetect->shipped[i]->dialects[autodetect->link].protocol == PROTOCOL_MODBUS_TCP)
            continue;

        struct trial trial = { TRIAL_MODEL, *autodetect->shipped[i], autodetect->given };
        trial.options.serial = autodetect->shipped[i]->serial;
        trial.options.bus_address = 0;
        /* Another model's setters are not for an instrument that is still unknown. */
        trial.description.dialects[autodetect->link].wake.count = 0;
        add_trial(autodetect, trial);
    }
}

void autodetect_init(struct autodetect *autodetect, const struct instrument_options *options)
{
    *autodetect = (struct autodetect){ .given = *options, .link = link_kind_of(options->address) };
    struct trial patient = as_given(autodetect, TRIAL_PATIENT);

    load_shipped(autodetect);
    add_trial(autodetect, as_given(autodetect, TRIAL_AS_GIVEN));
    patient.options.timeout = fmax(PATIENT_TIMEOUT, options->timeout);
    add_trial(autodetect, patient);
    add_variations(autodetect);
    for (size_t i = 0; i < autodetect->count; i++)
        autodetect->trials[i].options.description = &autodetect->trials[i].description;
}

void autodetect_destroy(struct autodetect *autodetect)
{
    for (size_t i = 0; i < autodetect->shipped_count; i++)
        description_free(autodetect->shipped[i]);
    free(autodetect->shipped);
    free(autodetect->trials);
}

static bool answers_as(const struct autodetect *autodetect, const struct trial *trial,
                       const struct description *description, const char *identity)
{
    return asked_alike(&trial->description.dialects[autodetect->link],
                       &description->dialects[autodetect->link]) &&
           model_answers_to(description, identity);
}

const struct description *autodetect_recognize(const struct autodetect *autodetect,
                                               const struct trial *trial, const char *identity,
                                               int nth)
{
    for (size_t i = 0; i < autodetect->shipped_count; i++)
        if (answers_as(autodetect, trial, autodetect->shipped[i], identity) && nth-- == 0)
            return autodetect->shipped[i];
    return NULL;
}

static void explain_settings(const struct autodetect *autodetect, const struct trial *trial,
                             bool ended, struct error *err)
{
    const struct terminator *end = &trial->description.dialects[autodetect->link].send_end;
    const struct serial_settings *serial = &trial->options.serial;

    if (!ended && trial->kind <= TRIAL_PATIENT) {
        error_set(err, ERROR_FAILED, "its replies do not end with the expected terminator");
        error_remedy(err, "Change the terminator on the instrument's panel, or change reply_end in "
                          "its description file.");
    } else if (trial->kind == TRIAL_PATIENT) {
        error_set(err, ERROR_FAILED, "it answers, but too late: after the timeout");
        error_remedy(err, "Put \"timeout = 3 s\" in its section of the station file.");
    } else if (trial->kind == TRIAL_TERMINATOR) {
        error_set(err, ERROR_FAILED, "it answers only to another terminator (line ending)");
        error_remedy(err, "Put \"send_end = %s\" in a description based on %s.",
                     end->length ? ESCAPED(end->bytes, end->length) : "none",
                     autodetect->given.description->model);
    } else if (trial->kind == TRIAL_BAUD) {
        error_set(err, ERROR_FAILED, "it answers at %d baud, not at %d", serial->baud,
                  autodetect->given.serial.baud);
        error_remedy(err, "Put \"baud = %d\" in its section of the station file.", serial->baud);
    } else {
        error_set(err, ERROR_FAILED, "it answers with the settings of a %s: %d %d%c%d",
                  trial->description.model, serial->baud, serial->data_bits, serial->parity,
                  serial->stop_bits);
        error_remedy(err, "Use those settings and that model's terminator (line ending), or change "
                          "the settings on the instrument's panel.");
    }
}

static bool is_printable(const struct reply *reply)
{
    for (size_t i = 0; i < reply->length; i++)
        if (reply->text[i] < ' ' || reply->text[i] > '~')
            return false;
    return reply->length > 0;
}

bool autodetect_explain(const struct autodetect *autodetect, const struct trial *trial,
                        const struct reply *reply, bool ended, struct error *err)
{
    struct escaped identity = session_identity_text(reply);
    const char *model = autodetect->given.description->model;

    if (!reply->refused &&
        answers_as(autodetect, trial, autodetect->given.description, identity.text)) {
        explain_settings(autodetect, trial, ended, err);
        return true;
    }

    const struct description *other =
        reply->refused ? NULL : autodetect_recognize(autodetect, trial, identity.text, 0);
    if (other) {
        error_set(err, ERROR_FAILED, "a %s is on %s, not a %s", other->model,
                  autodetect->given.address, model);
        error_remedy(err, "Swap the links in the station file, or put \"model = %s\" there.",
                     other->model);
        return true;
    }
    /* A short answer may be another protocol's complaint, which a later trial can explain. */
    if (!is_printable(reply) || reply->length < 12 || reply->refused)
        return false;
    error_set(err, ERROR_FAILED, "the instrument on %s is not a %s, nor any other shipped model",
              autodetect->given.address, model);
    error_remedy(err,
                 "If it takes the same commands, write a description with \"based_on = %s\" "
                 "and its reply as identity: see cellbench-instrument(5).",
                 model);
    return true;
}

void autodetect_explain_silence(const struct autodetect *autodetect, bool noise, struct error *err)
{
    static const char *const remedies[LINK_KINDS] = {
        [LINK_SERIAL] =
            "Check that the instrument is on. On its panel, select the serial port and check the "
            "parity, handshake and bus address. Check whether it needs a null-modem cable.",
        [LINK_TCP] = "Check the port number, and that no other program is connected to it.",
        [LINK_USBTMC] = "Check its address, and that this interface is selected at its panel. On "
                        "USB, unplug it and plug it in again.",
    };

    error_set(err, ERROR_FAILED, "%s on %s%s",
              noise ? "only unreadable data arrives" : "nothing answers", autodetect->given.address,
              autodetect->link == LINK_SERIAL ? ", at any usual speed or with any usual terminator"
                                              : "");
    error_remedy(err, "%s", remedies[autodetect->link]);
}
