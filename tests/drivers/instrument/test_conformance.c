/* What every model must do in its role, on each kind of link, judged by the simulator's truth. */
#include "tests/drivers/instrument/conformance_chambers.h"
#include "tests/drivers/instrument/conformance_common.h"
#include "tests/drivers/instrument/conformance_outputs.h"

enum { LOAD = 1 << ROLE_LOAD, CHARGER = 1 << ROLE_CHARGER, CHAMBER = 1 << ROLE_CHAMBER };

#define CHECK(roles, check)                                                                        \
    {                                                                                              \
        roles, #check, check                                                                       \
    }

static const struct {
    unsigned roles;
    const char *name;
    void (*check)(struct bench *bench);
} checks[] = {
    CHECK(LOAD | CHARGER | CHAMBER, passes_the_probe),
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
