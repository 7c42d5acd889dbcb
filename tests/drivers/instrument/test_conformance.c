/* What every model must do in its role, on each kind of link, judged by the simulator's truth. */
#include "tests/drivers/instrument/conformance_chambers.h"
#include "tests/drivers/instrument/conformance_common.h"
#include "tests/drivers/instrument/conformance_first_contact.h"
#include "tests/drivers/instrument/conformance_outputs.h"

enum {
    LOAD = 1 << ROLE_LOAD,
    CHARGER = 1 << ROLE_CHARGER,
    CHAMBER = 1 << ROLE_CHAMBER,
    VOLTMETER = 1 << ROLE_VOLTMETER,
    METER = VOLTMETER | 1 << ROLE_THERMOMETER
};

#define CHECK(roles, check)                                                                        \
    {                                                                                              \
        roles, #check, check                                                                       \
    }

static const struct {
    unsigned roles;
    const char *name;
    void (*check)(struct bench *bench);
} checks[] = {
    CHECK(LOAD | CHARGER | CHAMBER | METER, passes_the_probe),
    CHECK(LOAD | CHARGER | CHAMBER, gives_no_false_reading_on_a_bad_link),
    CHECK(LOAD | CHARGER | CHAMBER, rides_out_one_lost_reply),
    CHECK(LOAD | CHARGER | CHAMBER, is_heard_straight_after_another_program),
    CHECK(LOAD | CHARGER | CHAMBER, refuses_another_model),
    CHECK(LOAD | CHARGER | CHAMBER, notices_a_turned_knob),
    CHECK(LOAD | CHARGER | CHAMBER, works_again_after_a_power_cycle),
    CHECK(LOAD | CHARGER, follows_each_current_and_stops),
    CHECK(LOAD | CHARGER, switches_off_what_a_dead_daemon_left_on),
    CHECK(LOAD | CHARGER, switches_off_without_an_answer),
    CHECK(LOAD | CHARGER, switches_off_in_local_mode),
    CHECK(LOAD | CHARGER, never_reports_a_stuck_output_as_off),
    CHECK(LOAD | CHARGER, notices_a_trip),
    CHECK(LOAD | CHARGER | CHAMBER, works_under_every_reading),
    CHECK(LOAD | CHARGER, trims_without_a_break_and_keeps_its_timer),
    CHECK(LOAD | CHARGER, gives_each_step_its_own_time),
    CHECK(LOAD | CHARGER, ends_a_timer_that_was_left_running),
    CHECK(LOAD | CHARGER, finds_remote_sense_left_on),
    CHECK(LOAD | CHARGER, fails_the_probe_if_it_takes_no_setting),
    CHECK(CHARGER, refuses_outputs_that_track),
    CHECK(CHAMBER, stays_running_when_set_again),
    CHECK(METER, reads_the_cell_however_it_was_left),
    CHECK(LOAD, measures_a_resting_cell),
    CHECK(LOAD, undoes_what_its_last_user_set_up),
    CHECK(LOAD, reaches_the_end_voltage_and_goes_no_further_alone),
    CHECK(LOAD, draws_three_microamperes_or_refuses),
    CHECK(CHARGER, charges_to_the_taper_without_passing_the_voltage),
    CHECK(CHAMBER, reaches_each_temperature),
    CHECK(CHAMBER, notices_that_it_was_stopped),
    CHECK(CHAMBER, gives_no_reading_from_a_broken_sensor),
    CHECK(CHAMBER, follows_a_change_to_fahrenheit),
};

enum { SERIAL = 1 << SIM_LINKS_SERIAL, TCP = 1 << SIM_LINKS_TCP, USB = 1 << SIM_LINKS_USBTMC };

static const struct {
    const char *model;
    unsigned roles, links;
} models[] = {
    { "rigol-dl3000", LOAD, SERIAL | TCP | USB },
    { "siglent-sdl1000x", LOAD, TCP | USB },
    { "bk-8600", LOAD, SERIAL | USB },
    { "itech-it8800", LOAD, SERIAL | USB },
    { "korad-kel103", LOAD, SERIAL },
    { "rigol-dp832", CHARGER, SERIAL | TCP | USB },
    { "keysight-e36312a", CHARGER, TCP | USB },
    { "keysight-e3631a", CHARGER, SERIAL },
    { "siglent-spd3303x", CHARGER, TCP | USB },
    { "siglent-spd1168x", CHARGER, TCP | USB },
    { "korad-ka3005p", CHARGER, SERIAL | TCP },
    { "keithley-2400", LOAD | CHARGER, SERIAL },
    { "keithley-2450", LOAD | CHARGER, TCP | USB },
    { "keithley-2460", LOAD | CHARGER, TCP },
    { "watlow-f4t", CHAMBER, TCP },
    { "watlow-f4", CHAMBER, SERIAL | TCP },
    { "espec-p300", CHAMBER, SERIAL | TCP },
    { "weiss-simserv", CHAMBER, TCP },
    { "rigol-dl3031a", LOAD, SERIAL },
    { "korad-kel102", LOAD, SERIAL },
    { "rigol-dp811", CHARGER, TCP },
    { "rigol-dp821", CHARGER, TCP },
    { "rigol-dp831", CHARGER, TCP },
    { "keysight-e36313a", CHARGER, TCP },
    { "siglent-spd1305x", CHARGER, TCP },
    { "korad-kd3005p", CHARGER, SERIAL },
    { "korad-kd6005p", CHARGER, SERIAL },
    { "rnd-ka3005p", CHARGER, SERIAL },
    { "rnd-kd3005p", CHARGER, SERIAL },
    { "stamos-s-ls-31", CHARGER, SERIAL },
    { "tenma-72-2535", CHARGER, SERIAL },
    { "tenma-72-2540", CHARGER, SERIAL },
    { "tenma-72-2550", CHARGER, SERIAL },
    { "velleman-ps3005d", CHARGER, SERIAL },
    { "keithley-2401", LOAD | CHARGER, SERIAL },
    { "keithley-2410", LOAD | CHARGER, SERIAL },
    { "keithley-2420", LOAD | CHARGER, SERIAL },
    { "keithley-2440", LOAD | CHARGER, SERIAL },
    { "keithley-2461", LOAD | CHARGER, TCP },
    { "watlow-f4t-cascade", CHAMBER, TCP },
    { "espec-f4t", CHAMBER, TCP },
    { "keysight-34461a", METER, TCP | USB },
    { "siglent-sdm3055", METER, TCP | USB },
    { "rigol-dm3058", VOLTMETER, SERIAL | USB },
};

static void run_check(void **state)
{
    struct bench *bench = *state;

    bench->check(bench);
}

static size_t add_suite(struct bench *benches, const char *model, enum role role,
                        enum sim_links links)
{
    static const char *const link_names[] = { "", "serial", "TCP", "USBTMC" };
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        if (!(checks[i].roles & 1U << role))
            continue;

        struct bench *bench = &benches[count++];
        *bench = (struct bench){ .model = model,
                                 .target = role_names[role],
                                 .role = role,
                                 .links = links,
                                 .check = checks[i].check };
        text_print(bench->name, sizeof bench->name, "%s as %s on %s %s", model, bench->target,
                   link_names[links], checks[i].name);
    }
    return count;
}

/* An argument such as "korad-*" runs only the tests whose names match it. */
int main(int argc, char **argv)
{
    size_t room = COUNT_OF(models) * COUNT_OF(checks) * 6, count = 0;
    struct bench *benches = alloc_array(room, sizeof *benches);
    struct CMUnitTest *tests = alloc_array(room, sizeof *tests);

    for (size_t i = 0; i < COUNT_OF(models); i++)
        for (enum role role = 0; role < ROLE_COUNT; role++)
            for (enum sim_links links = SIM_LINKS_SERIAL; links <= SIM_LINKS_USBTMC; links++)
                if (models[i].roles & 1U << role && models[i].links & 1U << links)
                    count += add_suite(benches + count, models[i].model, role, links);
    for (size_t i = 0; i < count; i++)
        tests[i] =
            (struct CMUnitTest){ benches[i].name, run_check, set_up, tear_down, &benches[i] };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);

    int failures = _cmocka_run_group_tests("conformance", tests, count, NULL, NULL);
    free(tests);
    free(benches);
    return failures != 0;
}
