#include "daemon/channel/channel.h"

#include <math.h>
#include <string.h>

#include "lib/text.h"

/* Real seconds for the pack to be found and the disk to take the backup. */
#define JOB_PATIENCE 10.0

static void job_end(struct channel *channel, const struct error *err)
{
    struct pack_request *job = channel->job;

    channel->job = NULL;
    job->done(job, err);
}

static void job_written(struct channel *channel, const struct error *err)
{
    struct pack_request *job = channel->job;
    struct error unfinished;
    char rom[ROM_TEXT_SIZE];

    if (err && channel->write.pending) {
        unfinished = *err;
        error_remedy(&unfinished, "Leave the pack connected: the write is finished as soon as it "
                                  "answers again.");
        err = &unfinished;
    } else if (!err) {
        memcpy(job->after, channel->eeprom, EEPROM_SIZE);
        rom_format(&job->rom, rom);
        channel_event(channel, EVENT_NOTE, job->op == PACK_WRITE ? "programmed" : "restored", "",
                      "pack %s was %s and read back", rom,
                      job->op == PACK_WRITE ? "programmed" : "restored from its backup");
    }
    job_end(channel, err);
}

static void job_write(struct channel *channel, const struct eeprom_image *image)
{
    struct pack_request *job = channel->job;
    const struct error *trouble = store_trouble(channel->store);

    for (int i = 0; i < EEPROM_SIZE; i++)
        if (image->written >> i & 1)
            job->after[i] = image->bytes[i];
    if (job->preview || memcmp(job->before, job->after, EEPROM_SIZE) == 0) {
        job_end(channel, NULL);
    } else if (trouble) {
        job_end(channel, trouble);
    } else {
        /* Restoring takes no backup, so that doing it twice does not undo it. */
        if (job->op == PACK_WRITE)
            pack_back_up(channel, job->before);
        pack_write(channel, image, job->before, job_written);
    }
}

static bool take_backup(void *ctx, const struct backup_record *backup)
{
    struct eeprom_image *image = ctx;

    memcpy(image->bytes, backup->bytes, EEPROM_SIZE);
    image->written = UINT32_MAX;
    return true;
}

static void find_backup(struct query *query, struct store_reader *reader)
{
    query->ok = store_read_backups(reader, query->rom, take_backup, &query->image, &query->err);
    if (query->ok && !query->image.written) {
        query->ok =
            error_set(&query->err, ERROR_INPUT, "there is no backup of pack %s", query->rom);
        error_remedy(&query->err, "A backup is made before each run and each write, in the "
                                  "database of the station that made it.");
    }
}

static void job_restore(struct channel *channel)
{
    if (channel->query.ok)
        job_write(channel, &channel->query.image);
    else
        job_end(channel, &channel->query.err);
}

static void job_read(struct channel *channel)
{
    struct pack_request *job = channel->job;

    if (channel->task_status != MONITOR_OK) {
        job_end(channel, &channel->task_error);
        return;
    }
    memcpy(job->before, channel->task.eeprom, EEPROM_SIZE);
    memcpy(job->after, job->before, EEPROM_SIZE);
    job->acr = channel->reading.acr;
    job->temperature = channel->reading.temperature;
    if (job->op == PACK_READ)
        job_end(channel, NULL);
    else if (job->op == PACK_WRITE)
        job_write(channel, &job->image);
    else
        wait_for_query(channel, find_backup, job_restore);
}

void job_begin(struct channel *channel)
{
    struct pack_request *job = channel->job;
    char rom[ROM_TEXT_SIZE];
    struct error err;

    job->rom = channel->pack;
    if (rom_is_none(&job->expected) || rom_equal(&job->expected, &job->rom)) {
        wait_for_task(channel, MONITOR_READ_EEPROM, job_read);
        return;
    }
    rom_format(&job->rom, rom);
    error_set(&err, ERROR_FAILED, "another pack, %s, is on channel %s now", rom,
              channel->config->name);
    error_remedy(&err, "Look at its old and new values before you write it.");
    job_end(channel, &err);
}

void job_tick(struct channel *channel)
{
    const struct error *trouble = store_trouble(channel->store);
    struct error err;

    if (clock_now(channel->clock) - channel->job_since < JOB_PATIENCE ||
        (channel->awaited > 0 && !trouble))
        return;
    wait_cancel(channel);
    error_set(&err, ERROR_FAILED, "channel %s: %s", channel->config->name,
              channel->read_problem[0] ? channel->read_problem : "the pack does not answer");
    error_remedy(&err, "Check the pack's 1-Wire lead and the adapter.");
    job_end(channel, trouble ? trouble : &err);
}

bool station_pack(struct station *station, int index, struct pack_request *request,
                  struct error *err)
{
    struct channel *channel = &station->channels[index];
    const char *name = channel->config->name;

    if (!channel->monitor) {
        error_set(err, ERROR_INPUT, "channel %s has no monitor", name);
        return error_remedy(err, "Name a 1-Wire adapter as its `monitor` in the station file.");
    }
    if (channel->run || channel->job || station->closing) {
        error_set(err, ERROR_FAILED, "channel %s is busy", name);
        return error_remedy(err, "Wait for its run to end, or stop it.");
    }
    channel->job = request;
    channel->job_since = clock_now(channel->clock);
    /* The pack may have been changed a moment ago: wait for a reading that says which it is. */
    channel->heard_at = -INFINITY;
    return true;
}
