/* in_flight DATABASE PROFILE - adds the unfinished work to the released database: a fuel-gauge run
 * in flight, a run queued behind it, and a trip being held. It is built by `record` against the
 * source of 57ba376, and prints what in_flight.json holds. */
#include <math.h>
#include <stdlib.h>

#include "cli/rehearsal.h"
#include "lib/alloc.h"
#include "simulator/rig.h"

#define REST                                                                                       \
    "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[procedure]\nkind = steps\n[steps]\n"            \
    "step = Discharge at 200 mA for 10 minutes\n"

static struct error err;

static void need(bool done)
{
    if (!done)
        exit(error_print(stderr, "in_flight", &err));
}

static json_t *bytes_json(const uint8_t *bytes, size_t count)
{
    json_t *array = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, json_integer(bytes[i]));
    return array;
}

static json_t *pack_json(const struct sim_pack *pack)
{
    const struct sim_chip *chip = &pack->chip;

    return json_pack("{s:f, s:f, s:f, s:f, s:f, s:o, s:o, s:o, s:o}", "charge_ah",
                     pack->cell.state.charge, "temperature_c", pack->cell.state.temperature,
                     "acr_counts", chip->acr, "offset_counts", chip->offset,
                     "offset_counts_per_degree", chip->offset_per_degree, "rom",
                     bytes_json(pack->slave.rom, sizeof pack->slave.rom), "eeprom",
                     bytes_json(chip->eeprom, sizeof chip->eeprom), "shadow",
                     bytes_json(chip->shadow, sizeof chip->shadow), "sram",
                     bytes_json(chip->sram, sizeof chip->sram));
}

static void note_third_charge(void *ctx, int channel, const struct sample *sample)
{
    if (channel == 0 && sample->phase == PHASE_MEASURE && sample->cycle == 3 &&
        sample->mark == MARK_FULL)
        *(bool *)ctx = true;
}

int main(int argc, char **argv)
{
    struct sim_options bench = sim_defaults();
    bool charged = false;
    struct rehearsal rehearsal = { .on_sample = note_third_charge, .ctx = &charged };
    int64_t gauge, queued, tripped;
    char copy[4096];

    if (argc != 3)
        return 2;
    struct profile *profile = profile_from_path(argv[2], &err);
    need(profile);
    rehearsal.db = argv[1];
    bench.cell = "an2412-aged";
    bench.channels = 2;
    bench.channels_per_chamber = 1;
    need(rehearsal_open(&rehearsal, &bench, &err));
    need(rehearsal_start(&rehearsal, "gauge.ini", profile->text, 0, 1, &gauge, &err));
    need(rehearsal_start(&rehearsal, "steps.ini", REST, 1, 1, &tripped, &err));
    rehearsal_advance(&rehearsal, 300);
    need(rehearsal_start(&rehearsal, "steps.ini", REST, 0, 1, &queued, &err));
    need(sim_inject(rehearsal.sim, 1, "cell", "overheating", 120, &err));

    /* Ten minutes into the discharge at the third temperature. */
    while (!charged)
        rehearsal_advance(&rehearsal, 10);
    rehearsal_advance(&rehearsal, 660);
    snprintf(copy, sizeof copy, "%s.copy", argv[1]);
    need(store_copy(store_startup_reader(rehearsal.store), copy, &err));
    struct sim_rig *rig = sim_rig(rehearsal.sim, 0);
    sim_rig_update(rig);
    json_t *state = json_pack("{s:I, s:I, s:I, s:f, s:f, s:o}", "in_flight", (json_int_t)gauge,
                              "queued", (json_int_t)queued, "tripped", (json_int_t)tripped,
                              "clock_s", clock_now(&rehearsal.clock), "air_c",
                              sim_air_temperature(rig->air), "pack", pack_json(&rig->pack));

    /* What the run would have given, had it not been disturbed. */
    while (rehearsal_busy(&rehearsal))
        rehearsal_advance(&rehearsal, 300);
    json_object_set_new(state, "true_tables", rehearsal_true_tables(&rehearsal, 0));
    json_dumpf(state, stdout, JSON_SORT_KEYS | JSON_REAL_PRECISION(12));
    putchar('\n');
    need(rehearsal_close(&rehearsal, &err));
    return 0;
}
