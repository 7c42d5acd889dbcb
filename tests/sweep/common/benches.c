#include "tests/sweep/common/benches.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/bench/check.h"
#include "lib/alloc.h"
#include "lib/text.h"

#define ONE_OF(names) (names)[noise_next(random) % COUNT_OF(names)]

static const char *const loads[] = { "rigol-dl3000", "siglent-sdl1000x", "bk-8600", "itech-it8800",
                                     "korad-kel103" };
static const char *const chargers[] = { "rigol-dp832",      "keysight-e36312a", "keysight-e3631a",
                                        "siglent-spd3303x", "siglent-spd1168x", "korad-ka3005p" };
static const char *const source_meters[] = { "keithley-2400", "keithley-2450", "keithley-2460" };
static const char *const chambers[] = { "watlow-f4t", "watlow-f4", "espec-p300", "weiss-simserv" };
static const char *const adapters[] = { "ds2490", "ds2480b" };

void bench_draw_models(struct sim_options *bench, bool bare, bool fine, uint64_t *random)
{
    if (fine || noise_one_in(random, 5)) {
        bench->load = bench->charger = ONE_OF(source_meters);
    } else {
        bench->load = ONE_OF(loads);
        bench->charger = ONE_OF(chargers);
    }
    bench->chamber = ONE_OF(chambers);
    bench->adapter = bare ? NULL : ONE_OF(adapters);
}

bool bench_has_source_meter(const struct sim_options *bench)
{
    return strcmp(bench->load, bench->charger) == 0;
}

static struct station_config *config_of(const struct sim_options *bench)
{
    struct station_config *config = NULL;
    struct clock clock;
    struct error err;

    clock_init(&clock);
    struct sim *sim = sim_new(bench, &clock, &err);
    if (sim)
        config = station_config_from_bytes("station", sim_station_text(sim),
                                           strlen(sim_station_text(sim)), &err);
    if (!config)
        exit(error_print(stderr, "sweep", &err));
    sim_free(sim);
    clock_destroy(&clock);
    return config;
}

bool bench_passes_check(const struct sim_options *bench, const char *profile_text,
                        struct error *err)
{
    struct profile *profile =
        profile_from_bytes("profile", profile_text, strlen(profile_text), err);
    struct plan *plan = profile ? plan_make(profile, err) : NULL;

    if (!plan)
        exit(error_print(stderr, "sweep", err));

    struct station_config *config = config_of(bench);
    json_t *checked = check_profile(profile, plan, config, 0, err);
    bool passed = checked != NULL;
    json_decref(checked);
    station_config_free(config);
    plan_free(plan);
    profile_free(profile);
    return passed;
}

double bench_resistor_ratio(struct sim *sim, int channel)
{
    return 1 + sim_rig_truth(sim_rig(sim, channel)).sense_error;
}

void bench_describe(const struct sim_options *bench, char *out, size_t size)
{
    text_print(out, size, "%s %s, %s, %s, %s%s%s, seed %llu", bench->worn ? "worn" : "nominal",
               bench->load, bench->charger, bench->chamber,
               bench->adapter ? bench->adapter : "bare", bench->relays ? ", relays" : "",
               bench->channels > 1 ? ", shared" : "", (unsigned long long)bench->seed);
}
