#include "daemon/api/service.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-bus.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/work_queue.h"

/* Two threads, so that a slow logind cannot starve the watchdog. */
struct service {
    struct journal *journal;
    struct work_queue *systemd, *logind;
    double feeding_interval;
    bool awake;
    int inhibitor; /* logind's thread only; -1 if none is held */
};

static void tell_systemd(void *ctx, const char *state)
{
    (void)ctx;
    sd_notify(0, state);
}

static void inhibit(struct service *service)
{
    sd_bus *bus = NULL;
    sd_bus_message *reply = NULL;
    sd_bus_error refusal = SD_BUS_ERROR_NULL;
    int fd = -1;
    int status = sd_bus_open_system(&bus);

    if (status >= 0)
        status = sd_bus_call_method(bus, "org.freedesktop.login1", "/org/freedesktop/login1",
                                    "org.freedesktop.login1.Manager", "Inhibit", &refusal, &reply,
                                    "ssss", "sleep:handle-lid-switch", "cellbench",
                                    "A cell is being tested", "block");
    if (status >= 0)
        status = sd_bus_message_read(reply, "h", &fd);
    if (status >= 0)
        service->inhibitor = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    else
        journal_print(service->journal, LOG_WARNING,
                      "cannot ask logind to keep this computer awake (%s). Make sure that it does "
                      "not sleep during the run.",
                      refusal.message ? refusal.message : strerror(-status));
    sd_bus_error_free(&refusal);
    sd_bus_message_unref(reply);
    sd_bus_close_unref(bus);
}

static void tell_logind(void *ctx, const char *wish)
{
    struct service *service = ctx;

    if (service->inhibitor >= 0)
        close(service->inhibitor);
    service->inhibitor = -1;
    if (strcmp(wish, "awake") == 0)
        inhibit(service);
}

struct service *service_new(struct journal *journal)
{
    struct service *service = alloc_array(1, sizeof *service);
    uint64_t limit_us;

    service->journal = journal;
    service->inhibitor = -1;
    service->feeding_interval =
        sd_watchdog_enabled(0, &limit_us) > 0 ? (double)limit_us * 1e-6 / 2 : INFINITY;
    service->systemd = work_queue_new_bounded(1, 16);
    service->logind = work_queue_new_bounded(1, 16);
    return service;
}

bool service_free(struct service *service)
{
    service_keep_awake(service, false);
    if (!work_queue_drain(service->systemd, 1) || !work_queue_drain(service->logind, 1))
        return false;
    free(service);
    return true;
}

void service_tell(struct service *service, const char *state)
{
    work_queue_post(service->systemd, tell_systemd, service, state);
}

double service_feeding_interval(const struct service *service)
{
    return service->feeding_interval;
}

void service_keep_awake(struct service *service, bool awake)
{
    if (awake != service->awake &&
        work_queue_post(service->logind, tell_logind, service, awake ? "awake" : "free"))
        service->awake = awake;
}
