/* A transcript comes from someone else's bench: replays any file to a 1-Wire reading. */
#include <sys/mman.h>
#include <unistd.h>

#include "drivers/link/transcript.h"
#include "drivers/onewire/ds2761.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_after_finding(struct monitor_request *request, enum monitor_status status,
                               const struct error *err)
{
    (void)status, (void)err;
    if (request->op != MONITOR_FIND)
        return;
    request->op = MONITOR_READ;
    request->rom = request->found[0];
    monitor_submit(request->ctx, request);
}

static void play(const char *path, const struct onewire_options *options)
{
    struct clock clock;
    struct error err;

    clock_init(&clock);

    struct ports *replay = replay_new(path, &clock, &err);
    if (replay) {
        struct onewire_bus *bus = onewire_bus_new(options, replay, &clock);
        struct monitor *monitor = monitor_new(&ds2761_family, bus, 0.025);
        struct monitor_request request = { .done = read_after_finding, .ctx = monitor };
        monitor_submit(monitor, &request);
        clock_advance(&clock, 5);
        monitor_free(monitor);
        onewire_bus_free(bus);
        replay_matched(replay, &err);
    }
    replay_free(replay);
    clock_destroy(&clock);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int file = memfd_create("transcript", 0);
    char path[32];

    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    if (write(file, data, size) == (ssize_t)size) {
        play(path, &(struct onewire_options){ "wire", ADAPTER_DS2490, "usb" });
        play(path, &(struct onewire_options){ "wire", ADAPTER_DS2480B, "/dev/ttyUSB1" });
    }
    close(file);
    return 0;
}
