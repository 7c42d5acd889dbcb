#include "daemon/control/fault.h"

#include <string.h>

#include "daemon/control/reading.h"
#include "lib/quantity.h"
#include "lib/text.h"

#define INSPECT_HOT_CELL                                                                           \
    "Keep any door closed, and stay away until the cell has cooled. Then inspect it. Do not use "  \
    "a swollen or leaking cell again."
#define CHECK_WIRING                                                                               \
    "Check the fuse, the holder and the leads between the instruments and the cell."
#define CHECK_CHAMBER "Check the chamber's door, its alarms and that it is running."
#define CHECK_MONITOR "Check the pack's monitor chip and its 1-Wire lead."

static const struct fault_rule rules[FAULT_KINDS] = {
    [FAULT_NONE] = { "", RESPONSE_INTERRUPT, .remedy = "" },
    [FAULT_OVER_TEMPERATURE] = { "over-temperature", RESPONSE_TRIP, INSPECT_HOT_CELL, .hot = true,
                                 .even_idle = true, .harms = true },
    [FAULT_TEMPERATURE_RISE] = { "temperature-rise", RESPONSE_TRIP, INSPECT_HOT_CELL, .hot = true,
                                 .even_idle = true, .harms = true },
    [FAULT_REVERSED] = { "reversed", RESPONSE_TRIP,
                         .remedy = "Check the polarity: the cell's + must go to the instruments' "
                                   "+. If it does not, reverse the cell or the leads." },
    [FAULT_OPEN_CIRCUIT] = { "open-circuit", RESPONSE_RETRY,
                             .remedy =
                                 "Check the holder, the fuse and the leads. If the cell has "
                                 "its own protector, end the discharge at a higher voltage." },
    [FAULT_CONTACT] = { "bad-contact", RESPONSE_RETRY,
                        .remedy = "Clean and tighten the holder's contacts and the leads." },
    [FAULT_OVER_VOLTAGE] = { "over-voltage", RESPONSE_TRIP,
                             "Check the cell and the charger with a meter, and that the profile "
                             "names the right chemistry.",
                             .harms = true },
    [FAULT_UNDER_VOLTAGE] = { "under-voltage", RESPONSE_TRIP,
                              "Check that the cell is connected and measure it. Do not charge a "
                              "cell that has been deeply discharged.",
                              .harms = true },
    [FAULT_OVER_CURRENT] = { "over-current", RESPONSE_TRIP,
                             "Look for a short circuit, and check sense_resistor in the station "
                             "file.",
                             .bare_remedy = "Look for a short circuit, and check the instrument's "
                                            "panel." },
    [FAULT_PROTECTOR] = { "protector", RESPONSE_TRIP,
                          "Measure the cell. After under-voltage the chip sleeps until a charger "
                          "is applied. Do not charge a cell that has been deeply discharged.",
                          .harms = true },
    [FAULT_WRONG_DIRECTION] = { "wrong-direction", RESPONSE_TRIP,
                                "Check the polarity of the leads and of the sense resistor.",
                                .bare_remedy = "Check the polarity of the leads." },
    [FAULT_EXCESS_CURRENT] = { "excess-current", RESPONSE_TRIP,
                               "Check the instrument's panel, and sense_resistor in the station "
                               "file.",
                               .bare_remedy = "Check the instrument's panel." },
    [FAULT_STEP_CHARGE] = { "step-charge", RESPONSE_TRIP,
                            .remedy = "Check the capacity in the profile. A cell that takes far "
                                      "more than its capacity has an internal short circuit: do "
                                      "not use it again." },
    [FAULT_CHARGE_TIME] = { "step-time", RESPONSE_TRIP,
                            .remedy = "Look at the charge current in the run's plot. A cell that "
                                      "does not fill may have an internal short circuit." },
    [FAULT_TOO_HOT_TO_CHARGE] = { "too-hot-to-charge", RESPONSE_RETRY,
                                  .remedy = "Let the cell cool down." },
    [FAULT_UNDER_TEMPERATURE] = { "under-temperature", RESPONSE_RETRY,
                                  .remedy = "Let the cell warm up." },
    [FAULT_STEP_TIME] = { "step-time", RESPONSE_ASK,
                          .remedy = "Look at the run's plot to see why the step did not end." },
    [FAULT_CHAMBER] = { "chamber", RESPONSE_RETRY, .remedy = CHECK_CHAMBER },
    [FAULT_FETS] = { "fets", RESPONSE_RETRY,
                     .remedy = "Check that nothing else uses the 1-Wire bus." },
    [FAULT_STRAY_CURRENT] = { "stray-current", RESPONSE_RETRY,
                              "Look for another load on the cell, or leads from another channel.",
                              .unwatched = true },
    [FAULT_FROZEN] = { "frozen-reading", RESPONSE_RETRY, CHECK_MONITOR, .loses_count = true },
    [FAULT_FROZEN_TEMPERATURE] = { "frozen-reading", RESPONSE_RETRY, CHECK_MONITOR,
                                   .bare_remedy = "Check the cell's thermometer." },
    [FAULT_UNSEEN_CURRENT] = { "unseen-current", RESPONSE_RETRY,
                               "Check that this channel's instruments and monitor are wired to "
                               "the same pack.",
                               .loses_count = true },
    [FAULT_MISSING_CURRENT] = { "missing-current", RESPONSE_RETRY,
                                .remedy = CHECK_WIRING
                                " If the cell has its own protector, that may have opened." },
    [FAULT_VOLTAGE_MISMATCH] = { "voltage-mismatch", RESPONSE_RETRY, .remedy = CHECK_WIRING },
    [FAULT_DRAINED] = { "drained", RESPONSE_TRIP,
                        "Disconnect the cell and measure it. Then look for what drains it: an "
                        "instrument that leaks, or the cell itself.",
                        .even_idle = true, .harms = true },
    [FAULT_ASLEEP] = { "monitor-asleep", RESPONSE_INTERRUPT,
                       "Connect the chip's PS pin to ground for a moment. Or measure the cell, and "
                       "let the charger wake the chip: `cellbench resume --cell-voltage 3.7V`, "
                       "with your reading.",
                       .loses_count = true },
    [FAULT_COUNT_JUMPED] = { "count-jumped", RESPONSE_RETRY,
                             "Check the monitor's connection to its cell.", .loses_count = true },
    [FAULT_STALE] = { "stale-reading", RESPONSE_RECONNECT,
                      "Check the 1-Wire adapter and its cables.",
                      .bare_remedy = "Check that instrument's power and cable." },
    [FAULT_LINK] = { "link", RESPONSE_RECONNECT,
                     .remedy = "Check that instrument's power and cable." },
    [FAULT_DISOBEYED] = { "disobeyed", RESPONSE_RETRY,
                          "Look at the device's panel, and try `cellbench probe`.",
                          .unwatched = true },
    [FAULT_DISK] = { "disk", RESPONSE_INTERRUPT, .remedy = "Make room on the database's disk." },
    [FAULT_HOST] = { "host", RESPONSE_INTERRUPT, .remedy = "" },
    [FAULT_BLACKOUT] = { "host", RESPONSE_INTERRUPT, "", .unwatched = true },
    [FAULT_CHAMBER_STALLED] = { "chamber", RESPONSE_ASK, .remedy = CHECK_CHAMBER },
    [FAULT_CELL_TEMPERATURE] = { "cell-temperature", RESPONSE_ASK,
                                 .remedy = "Check that the cell and its thermometer are at the "
                                           "test's temperature." },
    [FAULT_COUNT_KEEPS_FAILING] = { "spoiled", RESPONSE_ASK,
                                    .remedy = "Fix the cause of the interruptions; `cellbench "
                                              "show` lists them." },
    [FAULT_NOT_OFF] = { "not-off", RESPONSE_TRIP,
                        .remedy = "Disconnect the cell by hand, then find what draws or feeds the "
                                  "current.",
                        .even_idle = true },
    [FAULT_INSTRUMENT_PROTECTION] = { "instrument-protection", RESPONSE_TRIP,
                                      .remedy = "Disconnect the cell before you clear the "
                                                "protection on the instrument's panel." },
    [FAULT_WRONG_INSTRUMENT] = { "wrong-instrument", RESPONSE_INTERRUPT,
                                 .remedy = "Put each instrument back on its own port, and check "
                                           "the station file. Name serial ports by "
                                           "/dev/serial/by-id." },
    [FAULT_PACK_SWAPPED] = { "pack-swapped", RESPONSE_TRIP,
                             .remedy =
                                 "Start a new run for the new pack, or put the first one back and "
                                 "use `cellbench resume --run N`, with this run's number." },
    [FAULT_HOT_NEIGHBOUR] = { "hot-neighbour", RESPONSE_TRIP,
                              .remedy =
                                  "Keep the chamber's door closed until the hot cell has cooled, "
                                  "then remove that cell and reset this channel. To continue this "
                                  "run, use `cellbench resume --run N` with its number." },
};

const struct fault_rule *fault_rule(enum fault fault)
{
    return &rules[fault];
}

const char *fault_remedy(enum fault fault, bool has_monitor)
{
    return has_monitor || !rules[fault].bare_remedy ? rules[fault].remedy
                                                    : rules[fault].bare_remedy;
}

bool fault_code_harms(const char *code)
{
    for (enum fault fault = 0; fault < FAULT_KINDS; fault++)
        if (rules[fault].harms && strcmp(rules[fault].code, code) == 0)
            return true;
    return false;
}

/* Each reads "BEFORE value BETWEEN limit"; without BETWEEN, it has no limit. */
static const struct {
    const char *before, *between;
    enum unit unit;
} wording[FAULT_KINDS] = {
    [FAULT_OVER_TEMPERATURE] = { "the cell is at", ", above the limit of", UNIT_CELSIUS },
    [FAULT_TEMPERATURE_RISE] = { "the cell warms by", " a minute, above the limit of",
                                 UNIT_CELSIUS },
    [FAULT_REVERSED] = { "the cell's polarity is reversed: the instrument measures", NULL,
                         UNIT_VOLT },
    [FAULT_OPEN_CIRCUIT] = { "no cell is connected: a lead is open, or the cell's own protector "
                             "has cut it off. The instrument measures",
                             NULL, UNIT_VOLT },
    [FAULT_OVER_VOLTAGE] = { "the cell is at", ", above the limit of", UNIT_VOLT },
    [FAULT_UNDER_VOLTAGE] = { "the cell is at", ", below the limit of", UNIT_VOLT },
    [FAULT_OVER_CURRENT] = { "the current is", ", beyond the limit of", UNIT_AMPERE },
    [FAULT_WRONG_DIRECTION] = { "the current flows the wrong way: it is", ", and should be",
                                UNIT_AMPERE },
    [FAULT_EXCESS_CURRENT] = { "the current is too high: it is", ", and should be", UNIT_AMPERE },
    [FAULT_STEP_CHARGE] = { "the charge moved in one direction is", ", above the limit of",
                            UNIT_AMPERE_HOUR },
    [FAULT_CHARGE_TIME] = { "the cell is still not full after charging for", NULL, UNIT_SECOND },
    [FAULT_TOO_HOT_TO_CHARGE] = { "the cell is too hot to be charged: it is at", ", above",
                                  UNIT_CELSIUS },
    [FAULT_UNDER_TEMPERATURE] = { "the cell is too cold for this step: it is at", ", below",
                                  UNIT_CELSIUS },
    [FAULT_STEP_TIME] = { "the step has not reached its end after", NULL, UNIT_SECOND },
    [FAULT_CHAMBER] = { "the chamber is at", ", far from its set point of", UNIT_CELSIUS },
    [FAULT_STRAY_CURRENT] = { "the outputs are off, but the current is", NULL, UNIT_AMPERE },
    [FAULT_FROZEN] = { "the monitor has frozen: its charge count has missed", NULL,
                       UNIT_AMPERE_HOUR },
    [FAULT_FROZEN_TEMPERATURE] = { "the cell's readings have frozen: its temperature stays at",
                                   ", while the chamber has moved to", UNIT_CELSIUS },
    [FAULT_UNSEEN_CURRENT] = { "the monitor measures", ", but the instrument measures",
                               UNIT_AMPERE },
    [FAULT_MISSING_CURRENT] = { "too little current flows through the leads: it is",
                                ", and should be", UNIT_AMPERE },
    [FAULT_VOLTAGE_MISMATCH] = { "the leads lose too much voltage: the cell is at",
                                 ", and the instrument at", UNIT_VOLT },
    [FAULT_DRAINED] = { "the resting cell is being drained: it is at", ", below", UNIT_VOLT },
};

static const char *protector_cause(unsigned flags)
{
    if (flags & PROTECTOR_OVER_VOLTAGE)
        return "over-voltage";
    return flags & PROTECTOR_UNDER_VOLTAGE ? "under-voltage" : "over-current";
}

void verdict_describe(const struct verdict *verdict, char *out, size_t size)
{
    const char *between = wording[verdict->fault].between;
    enum unit unit = wording[verdict->fault].unit;

    if (verdict->fault == FAULT_PROTECTOR)
        text_print(out, size, "the pack's protector tripped on %s",
                   protector_cause((unsigned)verdict->value));
    else if (verdict->fault == FAULT_FETS)
        text_print(out, size, "the pack's FETs are not as they were set");
    else if (verdict->fault == FAULT_CONTACT)
        text_print(out, size,
                   "a contact or a lead is bad, or the cell's own protector has opened: the "
                   "readings jumped to %s and %s",
                   QUANTITY(verdict->value, UNIT_VOLT), QUANTITY(verdict->limit, UNIT_AMPERE));
    else
        text_print(out, size, "%s %s%s%s%s", wording[verdict->fault].before,
                   QUANTITY(verdict->value, unit), between ? between : "", between ? " " : "",
                   between ? QUANTITY(verdict->limit, unit) : "");
}
