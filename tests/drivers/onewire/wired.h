/* wired.h - the 1-Wire drivers on a simulated bench, in virtual time. */
#ifndef TESTS_DRIVERS_ONEWIRE_WIRED_H
#define TESTS_DRIVERS_ONEWIRE_WIRED_H

#include "drivers/onewire/ds2761.h"
#include "drivers/onewire/transaction.h"
#include "simulator/adapters.h"
#include "simulator/sim.h"
#include "tests/drivers/onewire/tamper.h"

enum { WIRED_MAX_PACKS = 8 };

struct call {
    struct monitor_request request;
    struct clock *clock;
    bool done;
    double ended;
    enum monitor_status status;
    struct error err;
};

struct wired {
    struct clock clock;
    struct sim *sim;
    struct tamper tamper;
    struct onewire_bus *bus;
    struct monitor *monitors[WIRED_MAX_PACKS];
    struct rom roms[WIRED_MAX_PACKS];
    int packs;
    struct call call; /* of wired_run() */
};

static inline void call_done(struct monitor_request *request, enum monitor_status status,
                             const struct error *err)
{
    struct call *call = request->ctx;

    assert_false(call->done);
    assert_int_equal(err == NULL, status == MONITOR_OK);
    call->done = true;
    call->ended = clock_now(call->clock);
    call->status = status;
    if (err)
        call->err = *err;
}

static inline void call_start(struct call *call, struct clock *clock, struct monitor *monitor,
                              const struct monitor_request *request)
{
    *call = (struct call){ .request = *request, .clock = clock };
    call->request.done = call_done;
    call->request.ctx = call;
    monitor_submit(monitor, &call->request);
    assert_false(call->done);
}

static inline enum monitor_status call_wait(struct call *call)
{
    double limit = clock_now(call->clock) + 15;

    while (!call->done) {
        assert_true(clock_step(call->clock));
        assert_true(clock_now(call->clock) < limit);
    }
    return call->status;
}

/* The link of the nth adapter in the simulator's station file. */
static inline const char *wired_address(struct sim *sim, int nth, char address[80])
{
    const char *text = sim_station_text(sim);

    for (int i = 0; i <= nth; i++)
        text = strstr(text + 1, "model = ds24");
    assert_int_equal(sscanf(strstr(text, "link = "), "link = %79s", address), 1);
    return address;
}

static inline void wired_open_with(struct wired *wired, enum adapter_model model, int packs,
                                   struct sim_options options)
{
    struct error err;
    char address[80];

    options.adapter = model == ADAPTER_DS2490 ? "ds2490" : "ds2480b";
    options.channels = options.channels_per_bus = wired->packs = packs;
    options.charger = options.chamber = NULL;
    clock_init(&wired->clock);
    wired->sim = sim_new(&options, &wired->clock, &err);
    assert_non_null(wired->sim);

    struct ports *tampered = tamper_init(&wired->tamper, sim_ports(wired->sim));
    struct onewire_options bus = { "wire", model, wired_address(wired->sim, 0, address) };
    wired->bus = onewire_bus_new(
        &bus, options.links == SIM_LINKS_TCP ? sim_ports(wired->sim) : tampered, &wired->clock);
    for (int i = 0; i < packs; i++) {
        wired->monitors[i] = monitor_new(&ds2761_family, wired->bus, 0.025);
        assert_true(rom_parse(sim_rig_rom(sim_rig(wired->sim, i)), &wired->roms[i]));
    }
    clock_advance(&wired->clock, 1);
}

static inline void wired_open(struct wired *wired, enum adapter_model model, int packs,
                              enum sim_links links)
{
    struct sim_options options = sim_defaults();

    options.links = links;
    wired_open_with(wired, model, packs, options);
}

static inline void wired_close(struct wired *wired)
{
    for (int i = 0; i < wired->packs; i++)
        monitor_free(wired->monitors[i]);
    onewire_bus_free(wired->bus);
    sim_free(wired->sim);
    assert_int_equal(wired->clock.count, 0);
    clock_destroy(&wired->clock);
}

static inline void wired_start(struct wired *wired, int pack, struct call *call,
                               struct monitor_request request)
{
    request.rom = wired->roms[pack];
    call_start(call, &wired->clock, wired->monitors[pack], &request);
}

/* On the first pack. */
static inline enum monitor_status wired_run(struct wired *wired, struct monitor_request request)
{
    wired_start(wired, 0, &wired->call, request);
    return call_wait(&wired->call);
}

#define REQUEST(...) ((struct monitor_request){ .op = __VA_ARGS__ })

static inline void wired_fault(struct wired *wired, const char *target, const char *fault,
                               double seconds)
{
    struct error err;

    if (!sim_inject(wired->sim, 0, target, fault, seconds, &err))
        fail_msg("%s", err.cause);
}

static inline struct sim_truth wired_truth(struct wired *wired)
{
    return sim_rig_truth(sim_rig(wired->sim, 0));
}

static inline void wired_raw_done(void *ctx, enum wire_status status)
{
    assert_int_equal(status, WIRE_OK);
    *(bool *)ctx = true;
}

/* One byte of the first pack's memory, behind the driver's back. Writes it if value is not -1. */
static inline uint8_t wired_raw(struct wired *wired, uint8_t address, int value)
{
    bool done = false;
    struct transaction raw = { .kind = value < 0 ? TRANSACTION_READ : TRANSACTION_WRITE,
                               .header = 11,
                               .length = 12,
                               .out = { 0x55, [9] = value < 0 ? 0x69 : 0x6C, address, value },
                               .done = wired_raw_done,
                               .ctx = &done };

    memcpy(raw.out + 1, wired->roms[0].bytes, 8);
    bus_submit(wired->bus, &raw);
    while (!done)
        assert_true(clock_step(&wired->clock));
    return raw.in[11];
}

/* Tables 3 and 5 of application note 2412 in the evaluation kit's layout. */
static const struct eeprom_image wired_tables = {
    .bytes = { 0x03, 0xB4, 0x09, 0x03, 0x01,          0x01,          [0x0A] = 0x1D, 0x22,
               0x2D, 0x58, 0x5F, 0x78, [0x12] = 0x64, [0x14] = 0x65, [0x17] = 0x0E, 0x0A,
               0x09, 0x0A, 0x1F, 0x15, 0x10,          0x0D,          0x0A },
    .written = 0xFF94FC3F,
};

static inline void wired_overlay(uint8_t eeprom[EEPROM_SIZE], const struct eeprom_image *image)
{
    for (int i = 0; i < EEPROM_SIZE; i++)
        if (image->written >> i & 1)
            eeprom[i] = image->bytes[i];
}

#endif
