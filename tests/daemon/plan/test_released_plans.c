/* A run that 57ba376 stored has no plan: it is planned again from its profile's text, and resumes
 * by step number. So these figures, which that commit gave, must never change. */
#include "tests/support/profiles.h"

#include "lib/alloc.h"

/* The profiles that it shipped, without their comments, and others for the remaining branches. */
static const struct released {
    const char *name;
    int count;
    uint32_t hash;
    const char *text;
} released[] = {
    { "an2412.ini", 261, 0xd7f35c93,
      "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
      "[charge]\ncurrent = 900 mA\nvoltage = 4.2 V\ntaper = 70 mA\n"
      "[discharge]\nactive_current = 350 mA\nactive_empty = 3.0 V\nstandby_current = 3 mA\n"
      "standby_empty = 2.7 V\n"
      "[procedure]\nkind = fuel-gauge\nbreak_in_cycles = 20\n"
      "temperatures = 40 C, 30 C, 20 C, 10 C, 0 C\nsoak = 30 min\nsample_interval = 15 s\n"
      "program = yes\n" },
    { "battery-monitor.ini", 3, 0xe2b45e63,
      "[cell]\nchemistry = br\ncapacity = 120 mAh\n"
      "[procedure]\nkind = battery-monitor\nload = 1 MOhm\npulse = 1 s\n"
      "warning_voltage = 2.6 V\ntest_interval = 24 h\nretest_interval = 5 s\n" },
    { "capacity-check.ini", 6, 0xf6b0cc70,
      "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
      "[procedure]\nkind = steps\n"
      "[steps]\nstep = Charge at C/2 until 4.2 V\nstep = Hold at 4.2 V until C/20\n"
      "step = Rest for 30 minutes\nstep = Repeat 1 time\nstep = Discharge at C/5 until 3.0 V\n"
      "step = Rest for 10 minutes\nstep = End\nstep = Charge at C/2 for 1 hour or until 4.2 V\n" },
    { "cycle-life.ini", 501, 0xc926269f,
      "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
      "[procedure]\nkind = steps\nsample_interval = 1 min\n"
      "[steps]\nstep = Repeat 100 times\nstep = Charge at C/2 until 4.2 V\n"
      "step = Hold at 4.2 V until C/20\nstep = Rest for 10 minutes\n"
      "step = Discharge at C/2 until 3.0 V\nstep = Rest for 10 minutes\nstep = End\n"
      "step = Charge at C/2 for 1 hour or until 4.2 V\n" },
    { "ocv.ini", 368, 0x292ef1b9,
      "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
      "[charge]\ncurrent = C/2\nvoltage = 4.2 V\ntaper = C/50\n"
      "[discharge]\nactive_current = C/5\nactive_empty = 3.0 V\n"
      "[procedure]\nkind = ocv\ntemperatures = 40 C, 25 C, 10 C\npulse_charge = 2 %\n"
      "rest = 1 h\nsample_interval = 1 min\n" },
    { "screen.ini", 2, 0xadac3bed,
      "[cell]\nchemistry = br\ncapacity = 120 mAh\n"
      "[procedure]\nkind = screen\nload = 1 kOhm\npulse = 5 s\n" },
    { "short.ini", 56, 0xc81c9446,
      "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
      "[charge]\ncurrent = 400 mA\nvoltage = 4.1 V\ntaper = 150 mA\n"
      "[discharge]\nactive_current = 250 mA\nactive_empty = 3.87 V\nstandby_current = 200 mA\n"
      "standby_empty = 3.87 V\n"
      "[procedure]\nkind = fuel-gauge\nbreak_in_cycles = 1\n"
      "temperatures = 40 C, 30 C, 20 C, 10 C, 0 C\nsoak = 2 min\nrest = 10 s\nprogram = yes\n"
      "verify = no\n" },
    { "storage-charge.ini", 3, 0xb1611c3d,
      "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
      "[procedure]\nkind = steps\n"
      "[steps]\nstep = Discharge at C/2 until 3.0 V\nstep = Rest for 5 minutes\n"
      "step = Charge at C/2 until 380 mAh\n" },
    { "gauge, not programmed", 38, 0xcbe464c7,
      "[cell]\nchemistry = nmc\ncapacity = 3 Ah\n"
      "[charge]\ncurrent = C/2\nvoltage = 4.1 V\ntaper = C/20\n"
      "[discharge]\nactive_current = 1 A\nactive_empty = 3.1 V\nstandby_current = 10 mA\n"
      "standby_empty = 2.9 V\nstep_down = 300 mA, 40 mA\n"
      "[procedure]\nbreak_in_cycles = 0\ntemperatures = 5 C, 35 C\nprogram = no\n" },
    { "gauge, cool room", 74, 0xadfd5bd2,
      "[cell]\nchemistry = lco\ncapacity = 40 mAh\n"
      "[charge]\ncurrent = 20 mA\nvoltage = 4.2 V\ntaper = 3 mA\n"
      "[discharge]\nactive_current = 15 mA\nactive_empty = 3.2 V\nstandby_current = 15 mA\n"
      "standby_empty = 3.0 V\n"
      "[procedure]\nroom_temperature = 20 C\nbreak_in_cycles = 3\nbreak_in_settled = 1 %\n"
      "layout = linux\nstorage = 30 %\n" },
    { "ocv, nickel", 42, 0xd517ef26,
      "[cell]\nchemistry = nimh\ncapacity = 2 Ah\nseries = 2\n"
      "[limits]\nmax_voltage = 3.2 V\n"
      "[charge]\ncurrent = C/10\nvoltage = 3.1 V\nduration = 14 h\n"
      "[discharge]\nactive_current = C/5\nactive_empty = 2.0 V\n"
      "[procedure]\nkind = ocv\npulse_charge = 7 %\n" },
    { "nested steps", 31, 0x32b5b98d,
      "[cell]\nchemistry = lfp\ncapacity = 1.5 Ah\n"
      "[procedure]\nkind = steps\n"
      "[steps]\nstep = Repeat 3 times\nstep = Charge at 1 A until 3.6 V\n"
      "step = Hold at 3.6 V until 50 mA\nstep = Repeat 4 times\n"
      "step = Discharge at C/2 for 10 minutes\nstep = Rest for 1 minute\nstep = End\n"
      "step = End\nstep = Discharge at C/5 until 2.8 V\n" },
    { "monitor, limited", 3, 0xc545679a,
      "[cell]\nchemistry = cr\ncapacity = 220 mAh\n"
      "[procedure]\nkind = battery-monitor\nload = 30 uA\ntest_interval = 1 h\nduration = 48 h\n" },
};

/* FNV-1a, over millionths so that a compiler's rounding does not count. */
static uint32_t mix(uint32_t hash, double value)
{
    uint64_t bits = isnan(value) ? UINT64_MAX : (uint64_t)llround(value * 1e6);

    for (int i = 0; i < 8; i++, bits >>= 8)
        hash = (hash ^ (uint8_t)bits) * 16777619u;
    return hash;
}

static uint32_t hash_steps(const struct step *steps, int count)
{
    uint32_t hash = 2166136261u;

    for (const struct step *step = steps; step < steps + count; step++) {
        const double values[] = { step->action,      step->phase,       step->mark,
                                  step->cycle,       step->current,     step->voltage,
                                  step->until_above, step->until_below, step->until_current,
                                  step->temperature };
        for (size_t i = 0; i < COUNT_OF(values); i++)
            hash = mix(hash, values[i]);
    }
    return hash;
}

TEST(the_steps_after_the_preflight_are_as_released)
{
    for (const struct released *was = released; was < released + COUNT_OF(released); was++) {
        struct planned made = accepted(plan_text(was->text));
        const struct step *steps = made.plan->steps;
        int count = made.plan->count;

        for (; count && steps->phase == PHASE_PREFLIGHT; count--)
            steps++;

        uint32_t hash = hash_steps(steps, count);
        if (count != was->count || hash != was->hash)
            fail_msg("%s has %d steps with hash 0x%08x", was->name, count, hash);
        planned_free(made);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_steps_after_the_preflight_are_as_released),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
