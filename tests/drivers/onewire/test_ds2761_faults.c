/* Each request that writes, with one bit corrupted or the adapter unplugged, at every place. */
#include "tests/drivers/onewire/wired.h"

#include "lib/alloc.h"

enum { TOKEN = 0x0400C3A5, ACR_MAH = 500 };

/* A sanitized build is too slow for every one of the 70,000 bits. */
#ifdef __SANITIZE_ADDRESS__
enum { BIT_STRIDE = 37 };
#else
enum { BIT_STRIDE = 1 };
#endif

struct trial {
    struct wired wired;
    struct monitor_request request;
    uint8_t old[EEPROM_SIZE], new[EEPROM_SIZE], flags;
    long at;
};

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition))                                                                          \
            fail_msg("op %d, tampering %d at %ld: not %s", trial->request.op,                      \
                     trial->wired.tamper.how, trial->at, #condition);                              \
    } while (0)

static void check_no_wrong_copy(void *ctx)
{
    struct trial *trial = ctx;
    struct sim_truth truth = wired_truth(&trial->wired);

    for (int at = 0; at < EEPROM_SIZE; at += 16)
        CHECK(memcmp(truth.eeprom + at, trial->old + at, 16) == 0 ||
              memcmp(truth.eeprom + at, trial->new + at, 16) == 0);
}

static void unplug(void *ctx)
{
    wired_fault(&((struct trial *)ctx)->wired, "adapter", "dropped", 0.5);
}

/* The FETs start open, so that a recall shows, and with flags set, so that their loss does. */
static void set_up(struct trial *trial, enum adapter_model model)
{
    struct wired *wired = &trial->wired;

    wired_open(wired, model, 1, SIM_LINKS_USUAL);
    wired_fault(wired, "monitor", "old-flags", INFINITY);
    trial->flags = wired_raw(wired, 0, -1) & 0xF0;
    wired_raw(wired, 0, trial->flags);
    wired_raw(wired, 0x10, ACR_MAH * 4 >> 8);
    wired_raw(wired, 0x11, ACR_MAH * 4 & 0xFF);
    memcpy(trial->old, wired_truth(wired).eeprom, EEPROM_SIZE);
    memcpy(trial->new, trial->old, EEPROM_SIZE);
    wired_overlay(trial->new, &trial->request.image);
    wired_raw(wired, 0x27, trial->old[0x07] ^ 0x5A);
    wired_raw(wired, 0x36, trial->old[0x16] ^ 0x5A);
    wired->tamper.watch = check_no_wrong_copy;
    wired->tamper.cut = unplug;
    wired->tamper.ctx = trial;
}

static void check_outcome(struct trial *trial)
{
    struct wired *wired = &trial->wired;
    const struct monitor_request *request = &trial->request;
    double acr = request->op == MONITOR_WRITE_ACR ? request->acr : ACR_MAH * 1e-3;

    if (request->op == MONITOR_WRITE_EEPROM)
        CHECK(memcmp(wired->call.request.eeprom, trial->new, EEPROM_SIZE) == 0);
    if (request->op == MONITOR_FIND)
        CHECK(wired->call.request.found_count == 1 &&
              rom_equal(wired->call.request.found, wired->roms));
    /* A command byte that was corrupted at the very end shows only in the next request. */
    wired->tamper.at = -1;
    wired_run(wired, REQUEST(MONITOR_READ));
    CHECK(memcmp(wired_truth(wired).eeprom, trial->new, EEPROM_SIZE) == 0);
    CHECK(fabs(wired_truth(wired).acr - acr) < 0.0003);
    CHECK((wired_raw(wired, 0x00, -1) & 0x03) == (request->conduct ? 3 : 0));
    CHECK((wired_raw(wired, 0x07, -1) & 0x43) == 0);
    CHECK(wired_raw(wired, 0x08, -1) & 0x40);
    CHECK(wired_run(wired, REQUEST(MONITOR_READ)) == MONITOR_OK);
    CHECK((wired->call.request.reading.protection & trial->flags) == trial->flags);
    if (request->op == MONITOR_WRITE_TOKEN)
        CHECK(wired_run(wired, REQUEST(MONITOR_READ_TOKEN)) == MONITOR_OK &&
              wired->call.request.token == TOKEN);
}

/* False once the place is beyond the request's traffic. */
static bool run_trial(struct trial *trial, enum adapter_model model, enum tampering how)
{
    struct wired *wired = &trial->wired;

    set_up(trial, model);
    tamper_arm(&wired->tamper, how, trial->at);
    if (wired_run(wired, trial->request) != MONITOR_OK) {
        /* Only the loss of the adapter may fail a request, as a corrupted command byte can. */
        CHECK(wired->call.status == MONITOR_UNREACHABLE);
        CHECK(how == TAMPER_CUT || model == ADAPTER_DS2480B);
        clock_advance(&wired->clock, 3);
        CHECK(wired_run(wired, trial->request) == MONITOR_OK);
    }

    bool struck = wired->tamper.struck;
    clock_advance(&wired->clock, how == TAMPER_CUT ? 3 : 0);
    check_outcome(trial);
    wired_close(wired);
    return struck;
}

static void sweep(enum adapter_model model, enum tampering how)
{
    const struct monitor_request requests[] = {
        { MONITOR_WRITE_EEPROM, .image = wired_tables },
        { MONITOR_SET_FETS, .conduct = true },
        { MONITOR_WRITE_ACR, .acr = 0.960 },
        { MONITOR_WRITE_TOKEN, .token = TOKEN },
        { .op = MONITOR_FIND },
    };
    static struct trial trial;

    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        trial.request = requests[i];
        for (trial.at = 0; run_trial(&trial, model, how);)
            trial.at += how == TAMPER_CUT ? 1 : BIT_STRIDE;
        assert_true(trial.at > 1);
    }
}

TEST(a_bit_that_only_the_chip_takes_wrong_does_no_harm)
{
    sweep(ADAPTER_DS2490, TAMPER_UNSEEN_BIT);
}

TEST(a_bit_corrupted_on_the_bus_does_no_harm)
{
    sweep(ADAPTER_DS2490, TAMPER_SENT_BIT);
}

TEST(a_bit_that_only_the_adapter_takes_wrong_does_no_harm)
{
    sweep(ADAPTER_DS2490, TAMPER_RECEIVED_BIT);
}

TEST(a_bit_corrupted_on_the_serial_line_does_no_harm)
{
    sweep(ADAPTER_DS2480B, TAMPER_SENT_BIT);
    sweep(ADAPTER_DS2480B, TAMPER_RECEIVED_BIT);
}

TEST(a_request_cut_off_at_any_transfer_can_be_repeated)
{
    sweep(ADAPTER_DS2490, TAMPER_CUT);
    sweep(ADAPTER_DS2480B, TAMPER_CUT);
}

TEST(a_noisy_bus_never_gets_a_wrong_byte_into_the_eeprom)
{
    static struct trial trial;
    struct wired *wired = &trial.wired;
    int refused = 0;

    trial.request = REQUEST(MONITOR_WRITE_EEPROM, .image = wired_tables);
    for (trial.at = 0; trial.at < 300; trial.at++) {
        set_up(&trial, trial.at % 2 ? ADAPTER_DS2490 : ADAPTER_DS2480B);
        wired_start(wired, 0, &wired->call, trial.request);
        clock_advance(&wired->clock, 0.004 * (double)trial.at);
        wired_fault(wired, "bus", "garbled", 2);
        refused += call_wait(&wired->call) != MONITOR_OK;
        assert_int_not_equal(wired->call.status, MONITOR_DISOBEYED);
        clock_advance(&wired->clock, 5);
        assert_int_equal(wired_run(wired, trial.request), MONITOR_OK);
        assert_memory_equal(wired_truth(wired).eeprom, trial.new, EEPROM_SIZE);
        wired_close(wired);
    }
    assert_int_not_equal(refused, 0);
}

TEST(a_reading_opens_the_fets_that_an_interrupted_recall_closed)
{
    static struct trial trial = { .request = { .op = MONITOR_READ_EEPROM } };
    struct wired *wired = &trial.wired;

    set_up(&trial, ADAPTER_DS2490);
    wired_start(wired, 0, &wired->call, trial.request);
    while (!wired_truth(wired).fets_conduct)
        assert_true(clock_step(&wired->clock));
    unplug(&trial);
    assert_int_equal(call_wait(&wired->call), MONITOR_UNREACHABLE);
    clock_advance(&wired->clock, 3);
    assert_int_equal(wired_run(wired, REQUEST(MONITOR_READ)), MONITOR_OK);
    assert_false(wired_truth(wired).fets_conduct);
    wired_close(wired);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bit_that_only_the_chip_takes_wrong_does_no_harm),
        cmocka_unit_test(a_bit_corrupted_on_the_bus_does_no_harm),
        cmocka_unit_test(a_bit_that_only_the_adapter_takes_wrong_does_no_harm),
        cmocka_unit_test(a_bit_corrupted_on_the_serial_line_does_no_harm),
        cmocka_unit_test(a_request_cut_off_at_any_transfer_can_be_repeated),
        cmocka_unit_test(a_noisy_bus_never_gets_a_wrong_byte_into_the_eeprom),
        cmocka_unit_test(a_reading_opens_the_fets_that_an_interrupted_recall_closed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
