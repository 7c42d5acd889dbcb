#include "cli/probe_text.h"

#include "analysis/export/result_values.h"

static bool flag_at(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static void print_each(const json_t *object, const char *key, void (*print)(const json_t *item))
{
    const json_t *items = json_object_get(object, key);

    for (size_t i = 0; i < json_array_size(items); i++)
        print(json_array_get(items, i));
}

static void print_port(const json_t *port)
{
    const char *stable_name = string_in(port, "stable_name");

    printf("  %-7s %s%s%s%s\n", string_in(port, "kind"), string_in(port, "node"),
           *stable_name ? " = " : "", stable_name,
           flag_at(port, "accessible") ? "" : " (no permission)");
}

static void print_query(const json_t *query)
{
    printf("  %-6s %-32s %s\n", flag_at(query, "ok") ? "ok" : "FAILED", string_in(query, "query"),
           string_in(query, "reply"));
}

static void print_flag(const json_t *flag)
{
    printf(", %s", json_string_value(flag));
}

static void print_device(const char *kind, const json_t *device)
{
    const char *channel = string_in(device, "channel");

    printf("  %s %s (%s%s): ", kind, string_in(device, "rom"), *channel ? "channel " : "no channel",
           channel);
    if (!json_is_number(json_object_get(device, "temperature_c")))
        fputs("no measurement", stdout);
}

static void print_pack(const json_t *pack)
{
    print_device("pack", pack);
    if (json_is_number(json_object_get(pack, "voltage_v")))
        printf("%.3f V, %.1f mA, %.1f C, ACR %.2f mAh", number_in(pack, "voltage_v"),
               1e3 * number_in(pack, "current_a"), number_in(pack, "temperature_c"),
               number_in(pack, "acr_mah"));
    print_each(pack, "flags", print_flag);
    putchar('\n');
}

static void print_thermometer(const json_t *thermometer)
{
    print_device("thermometer", thermometer);
    if (json_is_number(json_object_get(thermometer, "temperature_c")))
        printf("%.1f C", number_in(thermometer, "temperature_c"));
    putchar('\n');
}

static void print_other_device(const json_t *device)
{
    printf("  device %s: %s, not used\n", string_in(device, "rom"), string_in(device, "part"));
}

static void print_note(const json_t *note)
{
    puts(json_string_value(note));
}

static void print_problem(const json_t *problem)
{
    printf("  problem: %s\n", string_in(problem, "cause"));
    if (*string_in(problem, "remedy"))
        printf("    %s\n", string_in(problem, "remedy"));
}

static void print_instrument(const json_t *instrument)
{
    const char *link = string_in(instrument, "link"), *identity = string_in(instrument, "identity");

    printf("\n%s (%s%s%s): %s\n", string_in(instrument, "name"), string_in(instrument, "model"),
           *link ? " on " : "", link, flag_at(instrument, "ok") ? "ok" : "FAILED");
    if (*identity)
        printf("  it is %s\n", identity);
    print_each(instrument, "queries", print_query);
    print_each(instrument, "packs", print_pack);
    print_each(instrument, "thermometers", print_thermometer);
    print_each(instrument, "other_devices", print_other_device);
    print_each(instrument, "problems", print_problem);
}

static void print_relays(const json_t *relays)
{
    printf("\nrelays of channel %s (on %s): %s\n", string_in(relays, "channel"),
           string_in(relays, "link"), flag_at(relays, "ok") ? "present, not switched" : "FAILED");
    print_each(relays, "problems", print_problem);
}

void probe_print(const json_t *report)
{
    const json_t *ports = json_object_get(report, "ports");

    if (json_is_array(ports))
        puts(json_array_size(ports) ? "Ports of this computer:"
                                    : "This computer has no serial port, USBTMC device or DS2490.");
    print_each(report, "ports", print_port);
    print_each(report, "notes", print_note);
    print_each(report, "instruments", print_instrument);
    print_each(report, "relays", print_relays);
    if (json_array_size(json_object_get(report, "instruments")))
        puts(flag_at(report, "ok") ? "\nEverything answers as it should."
                                   : "\nThe bench is not ready: see the problems above.");
}
