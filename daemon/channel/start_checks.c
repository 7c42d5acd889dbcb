#include "daemon/channel/channel.h"

#include <math.h>
#include <string.h>

/* The ACR is a signed 16-bit count, and nobody knows what it does at its ends. */
#define USABLE_ACR_COUNTS 30000
#define CAPACITY_MARGIN 1.5

static json_t *describe_device(const struct channel *channel, const char *role, int index)
{
    const struct device_config *config = &channel->station->options.config->devices[index];
    const struct device *device = &channel->station->devices[index];
    const char *identity = device->instrument ? instrument_identity(device->instrument)
                           : device->bus      ? onewire_bus_identity(device->bus)
                                              : "";

    return json_pack("{s:s, s:s, s:s, s:s}", "role", role, "name", config->name, "model",
                     config->model, "identity", identity);
}

static json_t *describe_bench(const struct channel *channel)
{
    const struct channel_config *config = channel->config;
    const struct {
        const char *role;
        int device;
    } roles[] = { { "load", config->load.device },
                  { "charger", config->charger.device },
                  { "chamber", config->chamber.device },
                  { "monitor", config->monitor } };
    json_t *list = json_array();

    for (size_t i = 0; i < sizeof roles / sizeof roles[0]; i++)
        if (roles[i].device != CONFIG_NONE)
            json_array_append_new(list, describe_device(channel, roles[i].role, roles[i].device));
    return list;
}

/* What must be the same after a restart. The adapter may be replaced: the pack's ROM vouches for
 * the bus. */
static int bench_hash(const struct channel *channel)
{
    const struct channel_config *config = channel->config;
    const struct output_config *outputs[] = { &config->load, &config->charger, &config->chamber };
    long micro_ohms = channel->monitor ? lround(config->sense_resistor * 1e6) : 0;
    uint8_t resistor[] = { (uint8_t)micro_ohms, (uint8_t)(micro_ohms >> 8),
                           (uint8_t)(micro_ohms >> 16) };
    int hash = run_hash(0, resistor, sizeof resistor);

    for (size_t i = 0; i < sizeof outputs / sizeof outputs[0]; i++) {
        const struct instrument *instrument =
            outputs[i]->device == CONFIG_NONE
                ? NULL
                : channel->station->devices[outputs[i]->device].instrument;
        const char *identity = instrument ? instrument_identity(instrument) : "";
        hash = run_hash(hash, identity, strlen(identity));
        hash = run_hash(hash, &(uint8_t){ (uint8_t)outputs[i]->output }, 1);
    }
    return hash;
}

static void await_reading(struct channel *channel)
{
    channel->stage = STAGE_REJOINING;
    if (!channel->monitor)
        recovery_rejoin(channel);
}

/* The larger of two errors, or null if either is unknown. */
static json_t *worse(double a, double b)
{
    return isnan(a) || isnan(b) ? json_null() : json_real(fmax(a, b));
}

static void record_measurer(struct channel *channel)
{
    const struct channel_config *config = channel->config;
    const struct capability *load = &config->load.can;
    const struct capability *charger =
        config->charger.device == CONFIG_NONE ? load : &config->charger.can;
    char rom[ROM_TEXT_SIZE];

    rom_format(&channel->pack, rom);
    if (channel->monitor)
        channel_set_fact(channel, "pack",
                         json_pack("{s:s, s:f, s:b}", "rom", rom, "sense_resistor_ohm",
                                   config->sense_resistor, "sense_resistor_known",
                                   config->sense_resistor_known));
    else
        channel_set_fact(channel, "accuracy",
                         json_pack("{s:o, s:o}", "current_error_a",
                                   worse(load->current_error, charger->current_error),
                                   "current_error_gain",
                                   worse(load->current_error_gain, charger->current_error_gain)));
}

/* Nothing is switched on until the run and the pack's backup are on the disk. */
static void commit_start(struct channel *channel)
{
    struct run *run = channel->run;

    channel_set_fact(channel, "instruments", describe_bench(channel));
    record_measurer(channel);
    run->bench = bench_hash(channel);
    run->prepared = true;
    channel_checkpoint(channel);
    wait_for_disk(channel, await_reading);
}

static void count_secured(struct channel *channel)
{
    if (!task_succeeded(channel))
        return;
    if (channel->run->prepared)
        await_reading(channel);
    else
        commit_start(channel);
}

static void token_written(struct channel *channel)
{
    double reach = fabs(channel->reading.acr) + CAPACITY_MARGIN * channel->run->profile->capacity;

    if (!task_succeeded(channel))
        return;
    if (reach < USABLE_ACR_COUNTS * channel_acr_step(channel)) {
        count_secured(channel);
        return;
    }
    channel->task.acr = 0;
    wait_for_task(channel, MONITOR_WRITE_ACR, count_secured);
}

/* Marks the chip with a new token. If the process dies before that is saved, the old one no
 * longer matches, and the count is rightly taken as lost again. */
static void secure_count(struct channel *channel)
{
    struct run *run = channel->run;
    double date = clock_calendar(channel->clock).unix_time;

    run->token = run_hash(run->token, &date, sizeof date) | 1;
    run->counter.rebase = true;
    channel->task.token = (uint32_t)run->token;
    wait_for_task(channel, MONITOR_WRITE_TOKEN, token_written);
}

static void flags_cleared(struct channel *channel)
{
    if (!task_succeeded(channel))
        return;
    outputs_set_pack(channel->outputs, &channel->pack);
    secure_count(channel);
}

static void eeprom_read(struct channel *channel)
{
    if (!task_succeeded(channel))
        return;
    memcpy(channel->run->backup, channel->task.eeprom, EEPROM_SIZE);
    pack_back_up(channel, channel->task.eeprom);
    channel->task.conduct = channel->task.clear_flags = true;
    wait_for_task(channel, MONITOR_SET_FETS, flags_cleared);
}

static void token_read(struct channel *channel)
{
    struct run *run = channel->run;

    if (!task_succeeded(channel))
        return;
    run->count_lost |= channel->task.token != (uint32_t)run->token;
    if (run->count_lost)
        secure_count(channel);
    else
        await_reading(channel);
}

void joining_verify(struct channel *channel)
{
    struct run *run = channel->run;

    channel->stage = STAGE_VERIFYING;
    if (!run->prepared && channel->monitor) {
        run->pack = channel->pack;
        wait_for_task(channel, MONITOR_READ_EEPROM, eeprom_read);
    } else if (!run->prepared) {
        commit_start(channel);
    } else if (sequencer_step(&run->sequencer) && run->bench != bench_hash(channel)) {
        recovery_fault(channel, FAULT_WRONG_INSTRUMENT,
                       "the channel's instruments or its sense resistor are not those that the "
                       "run began with");
    } else if (channel->monitor) {
        wait_for_task(channel, MONITOR_READ_TOKEN, token_read);
    } else {
        await_reading(channel);
    }
}
