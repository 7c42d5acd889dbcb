#include "cli/new_station.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/real_bench.h"
#include "daemon/bench/discovery.h"
#include "drivers/link/address.h"
#include "drivers/link/inventory.h"
#include "drivers/link/sysfs.h"
#include "lib/alloc.h"

#define ADAPTER_PREFIX "ds2480b="

enum { MAX_NAMED_LINKS = 64 };

struct survey {
    struct finding *findings;
    size_t count;
    struct text unasked; /* comments on the serial ports that were not named */
};

static bool is_listed(const struct survey *survey, const char *link)
{
    for (size_t i = 0; i < survey->count; i++)
        if (link_addresses_clash(survey->findings[i].link, link))
            return true;
    return false;
}

static void add_link(struct survey *survey, const char *link, enum sought sought)
{
    survey->findings = alloc_resize(survey->findings, survey->count + 1, sizeof *survey->findings);
    survey->findings[survey->count++] =
        (struct finding){ .link = alloc_string(link), .sought = sought };
}

/* It goes into the file as it is, so it must be one line of text. */
static bool is_one_line(const char *link)
{
    char valid[PATH_MAX];

    text_print(valid, sizeof valid, "%s", link);
    return !strpbrk(link, "\r\n") && strcmp(valid, link) == 0;
}

static bool add_named_links(struct survey *survey, const struct cli_args *args, struct error *err)
{
    struct link_address address;

    if (cli_operand_count(args) > MAX_NAMED_LINKS)
        return error_set(err, ERROR_INPUT, "--new-station takes at most %d links", MAX_NAMED_LINKS);
    for (int i = 0; i < cli_operand_count(args); i++) {
        const char *link = cli_operand(args, i);
        bool adapter = !strncasecmp(link, ADAPTER_PREFIX, strlen(ADAPTER_PREFIX));

        link += adapter ? strlen(ADAPTER_PREFIX) : 0;
        if (!link_address_parse(is_one_line(link) ? link : "", &address, err) ||
            (adapter && !link_address_is_stream(link, err)))
            return false;
        /* A bare word is more likely a host's name than a port in this folder. */
        if (address.transport == TRANSPORT_NODE && !strchr(address.port, '/')) {
            error_set(err, ERROR_INPUT, "\"%.80s\" does not say how to reach the instrument", link);
            return error_remedy(
                err, "Write TCPIP::HOST::INSTR, tcp://HOST:PORT, or a port's whole path.");
        }
        if (!is_listed(survey, link))
            add_link(survey, link, adapter ? SOUGHT_DS2480B : SOUGHT_ANYTHING);
    }
    return true;
}

static bool is_named_by_identity(const struct survey *survey, const char *node)
{
    struct link_address named;
    struct error unused;

    for (size_t i = 0; i < survey->count; i++)
        if (link_address_parse(survey->findings[i].link, &named, &unused) &&
            named.transport == TRANSPORT_USB &&
            sysfs_find_usbtmc(named.vendor, named.product, named.name, named.port) &&
            strcmp(named.port, node) == 0)
            return true;
    return false;
}

static void add_port(void *ctx, const struct port_entry *port)
{
    struct survey *survey = ctx;
    const char *name =
        port->stable_name && is_one_line(port->stable_name) ? port->stable_name : port->node;

    if (strcmp(port->kind, "usb") == 0)
        add_link(survey, "usb", SOUGHT_DS2490);
    else if (is_listed(survey, name) || is_named_by_identity(survey, port->node))
        return;
    else if (strcmp(port->kind, "usbtmc") == 0)
        add_link(survey, name, SOUGHT_ANYTHING);
    else
        text_addf(&survey->unasked, "#   %s\n", name);
}

static void write_file(struct text *out, const struct survey *survey)
{
    text_addf(out, "# Drafted by `cellbench probe --new-station`. See cellbench-station(5).\n"
                   "# Edit it, and then try it with `cellbench probe --station FILE`.\n"
                   "# Instruments on the network or on GPIB are asked only if you name them.\n");
    if (survey->unasked.length)
        text_addf(out,
                  "\n# These serial ports were not opened, since that can close a relay. Name "
                  "those that have an\n"
                  "# instrument after --new-station.\n%s",
                  survey->unasked.data);
    if (sysfs_has_usb_device(DS2490_VENDOR, DS9123_PRODUCT))
        text_addf(out, "\n# " DS9123_ADVICE "\n");
    station_draft(out, survey->findings, survey->count);
}

/* The file is printed in any case. It is a failure if a link that was tried gave nothing of use. */
static int report(const struct cli_args *args, const struct survey *survey)
{
    struct text file = { 0 };
    int status = 0;

    write_file(&file, survey);
    for (const struct finding *each = survey->findings; each < survey->findings + survey->count;
         each++) {
        struct error err = each->err;
        if (!err.cause[0] && (each->is_adapter || each->instrument.description))
            continue;
        if (!err.cause[0]) {
            error_set(&err, ERROR_FAILED, "no description is shipped for \"%s\" on %s",
                      each->instrument.identity, each->link);
            error_remedy(&err, "To write one, see cellbench-instrument(5).");
        }
        status = cli_fail(&err);
    }
    if (cli_wants_json(args)) {
        json_t *json = json_pack("{sb ss}", "ok", status == 0, "station", file.data);
        cli_print_json(json);
        json_decref(json);
    } else {
        fputs(file.data, stdout);
    }
    text_free(&file);
    return status;
}

static int discover(const struct cli_args *args, struct survey *survey)
{
    struct real_bench bench;
    struct error err;

    if (!add_named_links(survey, args, &err) || !real_bench_open(&bench, &err))
        return cli_fail(&err);
    inventory_ports(DS2490_VENDOR, DS2490_PRODUCT, add_port, survey);

    struct discovery *discovery = discovery_start(survey->findings, survey->count, bench.ports,
                                                  bench.clock, real_bench_stop, &bench);
    real_bench_run(&bench);

    int status = report(args, survey);
    discovery_free(discovery);
    real_bench_close(&bench);
    return status;
}

int new_station_run(const struct cli_args *args)
{
    struct survey survey = { 0 };
    int status = discover(args, &survey);

    for (size_t i = 0; i < survey.count; i++)
        free(survey.findings[i].link);
    free(survey.findings);
    text_free(&survey.unasked);
    return status;
}
