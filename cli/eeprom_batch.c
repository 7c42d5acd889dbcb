#include "cli/eeprom_batch.h"

#include <stdlib.h>
#include <string.h>

#include "cli/client.h"
#include "cli/eeprom_text.h"

struct batch {
    const struct cli_args *args;
    const json_t *write;
    int written, failed;
    bool ended;
};

/* Whether the answer is one of those words. "q", or the end of the input, ends the batch. */
static bool ask(struct batch *batch, const char *question, const char *yes, const char *also_yes)
{
    char *line = NULL, word[16] = "";
    size_t size = 0;

    printf("\n%s ", question);
    fflush(stdout);
    batch->ended = getline(&line, &size, stdin) < 0;
    if (!batch->ended)
        sscanf(line, "%15s", word);
    free(line);
    batch->ended |= !strcasecmp(word, "q") || !strcasecmp(word, "quit");
    return !batch->ended && (!strcasecmp(word, yes) || !strcasecmp(word, also_yes));
}

/* Takes the body. */
static json_t *post(struct batch *batch, const char *path, json_t *body)
{
    struct error err;
    json_t *reply = client_post(batch->args, path, body, &err);

    if (!reply) {
        cli_fail(&err);
        batch->failed++;
        /* No other pack would fare better. */
        batch->ended = err.kind == ERROR_INPUT;
    }
    return reply;
}

static json_t *post_write(struct batch *batch, const char *key, json_t *value)
{
    json_t *body = json_deep_copy(batch->write);

    json_object_set(body, key, value);
    return post(batch, "eeprom/write", body);
}

static void offer_sync(struct batch *batch, const json_t *pack)
{
    if (!pack_needs_sync(pack) ||
        !ask(batch, "Its count is not synchronized. Charge it to full and synchronize now? [y/N]",
             "y", "yes"))
        return;

    json_t *body = json_pack("{ss ss}", "channel", string_in(pack, "channel"), "pack",
                             string_in(pack, "pack"));
    client_pass_option(body, batch->args, "operator");

    json_t *started = post(batch, "eeprom/sync", body);
    if (started)
        sync_reply_print(started);
    json_decref(started);
}

static void write_if_wanted(struct batch *batch, const json_t *preview)
{
    pack_reply_print(preview);
    if (!ask(batch, "Write this pack? [y/N]", "y", "yes"))
        return;

    json_t *done = post_write(batch, "pack", json_object_get(preview, "pack"));
    if (done) {
        printf("Pack %s was written and read back.\n", string_in(done, "pack"));
        batch->written++;
        offer_sync(batch, done);
    }
    json_decref(done);
}

int eeprom_batch(const struct cli_args *args, const json_t *write)
{
    struct batch batch = { .args = args, .write = write };

    while (!batch.ended) {
        if (!ask(&batch, "Connect a pack and press Enter, or type q to end:", "", "y"))
            continue;

        json_t *preview = post_write(&batch, "dry_run", json_true());
        if (preview &&
            field_is(json_object_get(preview, "before"), "eeprom", string_in(preview, "eeprom"))) {
            printf("Pack %s holds these tables already.\n", string_in(preview, "pack"));
            offer_sync(&batch, preview);
        } else if (preview) {
            write_if_wanted(&batch, preview);
        }
        json_decref(preview);
    }
    printf("\nPacks written: %d. 'cellbench packs --output FILE' saves the list.\n", batch.written);
    return batch.failed ? ERROR_FAILED : 0;
}
