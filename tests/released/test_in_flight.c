/* The unfinished work in a database that 57ba376 wrote is taken up by today's station. */
#include "tests/support/bench.h"

#include "lib/alloc.h"
#include "lib/paths.h"
#include "simulator/rig.h"

#define TOLERANCE_MAH 2.0
#define OUTAGE 20.0

static const char *const rows[] = { "full_mah", "standby_empty_mah", "active_empty_mah" };

struct upgrade {
    struct bench bench;
    json_t *recorded;
    unsigned measured; /* bit n: the nth temperature's charge was measured after the upgrade */
};

static void copy_database(const char *to)
{
    char *path = paths_data("tests/released/runs.db"), block[4096];
    FILE *in = fopen(path, "rb"), *out = fopen(to, "wb");

    assert_true(in && out);
    for (size_t count; (count = fread(block, 1, sizeof block, in));)
        assert_int_equal(fwrite(block, 1, count, out), count);
    fclose(in);
    assert_int_equal(fclose(out), 0);
    free(path);
}

static void read_bytes(const json_t *pack, const char *key, uint8_t *bytes, size_t count)
{
    const json_t *array = json_object_get(pack, key);

    assert_int_equal(json_array_size(array), count);
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)json_integer_value(json_array_get(array, i));
}

static void restore_pack(struct sim_rig *rig, const json_t *pack)
{
    struct sim_chip *chip = &rig->pack.chip;

    sim_rig_update(rig);
    rig->pack.cell.state.charge = number_in(pack, "charge_ah");
    rig->pack.cell.state.temperature = number_in(pack, "temperature_c");
    chip->acr = number_in(pack, "acr_counts");
    chip->offset = number_in(pack, "offset_counts");
    chip->offset_per_degree = number_in(pack, "offset_counts_per_degree");
    read_bytes(pack, "rom", rig->pack.slave.rom, sizeof rig->pack.slave.rom);
    read_bytes(pack, "eeprom", chip->eeprom, sizeof chip->eeprom);
    read_bytes(pack, "shadow", chip->shadow, sizeof chip->shadow);
    read_bytes(pack, "sram", chip->sram, sizeof chip->sram);
    sim_rig_settle(rig);
}

static void note_measured(void *ctx, int channel, const struct sample *sample)
{
    struct upgrade *upgrade = ctx;

    if (channel == 0 && sample->phase == PHASE_MEASURE && sample->mark == MARK_FULL)
        upgrade->measured |= 1u << sample->cycle;
}

/* Leaves the bench as it was when the old daemon died, with the new one not yet started. */
static void open_upgrade(struct upgrade *upgrade)
{
    struct bench *bench = &upgrade->bench;
    struct sim_options options = sim_defaults();
    char *path = paths_data("tests/released/in_flight.json");

    *upgrade = (struct upgrade){ .recorded = json_load_file(path, 0, NULL) };
    free(path);
    assert_non_null(upgrade->recorded);
    options.cell = "an2412-aged";
    options.channels = 2;
    options.channels_per_chamber = 1;
    bench_open(bench, options, NULL);
    rehearsal_kill(&bench->rehearsal);
    bench->rehearsal.on_sample = note_measured;
    bench->rehearsal.db = scratch_path(&bench->scratch, "released.db");
    copy_database(bench->rehearsal.db);

    struct sim_rig *rig = sim_rig(bench->rehearsal.sim, 0);
    sim_air_control(rig->air, true, number_in(upgrade->recorded, "air_c"));
    pass(bench, number_in(upgrade->recorded, "clock_s"));
    restore_pack(rig, json_object_get(upgrade->recorded, "pack"));
    pass(bench, OUTAGE);
}

static json_t *result_of(struct upgrade *upgrade, const char *which, const char *state)
{
    struct error err;
    json_t *result = rehearsal_result(&upgrade->bench.rehearsal,
                                      (int64_t)number_in(upgrade->recorded, which), &err);

    if (!result)
        fail_msg("%s", err.cause);
    if (strcmp(string_in(result, "state"), state) != 0)
        fail_msg("the %s run is %s\n%s", which, string_in(result, "state"),
                 upgrade->bench.log.data);
    return result;
}

static void assert_tables_near(const json_t *tables, const json_t *expected)
{
    for (size_t row = 0; row < COUNT_OF(rows); row++)
        for (size_t i = 0; i < 5; i++) {
            const json_t *got = json_array_get(json_object_get(tables, rows[row]), i);
            const json_t *want = json_array_get(json_object_get(expected, rows[row]), i);

            assert_true(json_is_number(got) && json_is_number(want));
            assert_near(json_number_value(got), json_number_value(want), TOLERANCE_MAH);
        }
}

static void finish_upgrade(struct upgrade *upgrade)
{
    struct bench *bench = &upgrade->bench;

    assert_ok(rehearsal_revive(&bench->rehearsal, &err));
    for (int hours = 0; hours < 72 && rehearsal_busy(&bench->rehearsal); hours++)
        pass(bench, 3600);

    json_t *result = result_of(upgrade, "in_flight", "finished");
    assert_tables_near(json_object_get(result, "tables_unrounded"),
                       json_object_get(upgrade->recorded, "true_tables"));
    assert_true(json_is_true(json_object_get(json_object_get(result, "verification"), "passed")));
    json_decref(result);

    result = result_of(upgrade, "queued", "finished");
    assert_true(number_in(result, "discharged_mah") > 30);
    json_decref(result);

    json_decref(result_of(upgrade, "tripped", "tripped"));
    assert_int_equal(status(bench, 1).state, CHANNEL_TRIPPED);
    assert_int_equal(status(bench, 1).run, number_in(upgrade->recorded, "tripped"));
    assert_ok(station_reset(bench->rehearsal.station, 1, &err));
    assert_near(truth(bench, 0).longest_abuse, 0, 0);
    json_decref(upgrade->recorded);
    bench_close(bench);
}

TEST(the_run_in_flight_goes_on_with_its_count)
{
    struct upgrade upgrade;

    open_upgrade(&upgrade);
    finish_upgrade(&upgrade);
    /* The first two temperatures are the old daemon's; the third may have been spoiled. */
    assert_int_equal(upgrade.measured | 1u << 3, 1u << 3 | 1u << 4 | 1u << 5);
}

TEST(it_measures_every_temperature_again_if_the_count_was_lost)
{
    struct upgrade upgrade;

    open_upgrade(&upgrade);
    inject(&upgrade.bench, 0, "monitor", "monitor-reset", INFINITY);

    /* It comes back asleep, and somebody has woken it. */
    struct sim_rig *rig = sim_rig(upgrade.bench.rehearsal.sim, 0);
    rig->pack.chip.protector.asleep = false;
    sim_rig_settle(rig);
    finish_upgrade(&upgrade);
    assert_int_equal(upgrade.measured, 0x3E);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_run_in_flight_goes_on_with_its_count),
        cmocka_unit_test(it_measures_every_temperature_again_if_the_count_was_lost),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
