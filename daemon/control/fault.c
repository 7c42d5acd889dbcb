#include "daemon/control/fault.h"

#include "daemon/control/reading.h"
#include "lib/quantity.h"
#include "lib/text.h"

#define INSPECT_HOT_CELL                                                                           \
    "Keep the chamber closed until the cell has cooled, then inspect it. Do not use a swollen or " \
    "leaking cell again."
#define CHECK_WIRING "Check the fuse and the leads between the instruments and this pack."

static const struct fault_rule rules[FAULT_KINDS] = {
    [FAULT_NONE] = { "", RESPONSE_INTERRUPT, "", .hot = false },
    [FAULT_OVER_TEMPERATURE] = { "over-temperature", RESPONSE_TRIP, INSPECT_HOT_CELL, .hot = true },
    [FAULT_TEMPERATURE_RISE] = { "temperature-rise", RESPONSE_TRIP, INSPECT_HOT_CELL, .hot = true },
    [FAULT_ASLEEP] = { "monitor-asleep", RESPONSE_TRIP,
                       "Measure the cell with a meter. If it is within its limits, apply a charger "
                       "for a moment to wake the chip.",
                       .hot = false },
    [FAULT_OVER_VOLTAGE] = { "over-voltage", RESPONSE_TRIP,
                             "Check the cell and the charger with a meter, and that the profile "
                             "names the right chemistry.",
                             .hot = false },
    [FAULT_UNDER_VOLTAGE] = { "under-voltage", RESPONSE_TRIP,
                              "Check that the cell is connected and measure it. Do not charge a "
                              "cell that has been deeply discharged.",
                              .hot = false },
    [FAULT_OVER_CURRENT] = { "over-current", RESPONSE_TRIP,
                             "Look for a short circuit, and check sense_resistor in the station "
                             "file.",
                             .hot = false },
    [FAULT_UNDER_TEMPERATURE] = { "under-temperature", RESPONSE_TRIP,
                                  "Check the chamber, and let the cell warm up.", .hot = false },
    [FAULT_PROTECTOR] = { "protector", RESPONSE_TRIP,
                          "Measure the cell. After under-voltage the chip sleeps until a charger "
                          "is applied.",
                          .hot = false },
    [FAULT_WRONG_DIRECTION] = { "wrong-direction", RESPONSE_TRIP,
                                "Check the polarity of the leads and of the sense resistor.",
                                .hot = false },
    [FAULT_EXCESS_CURRENT] = { "excess-current", RESPONSE_TRIP,
                               "Check the instrument's panel, and sense_resistor in the station "
                               "file.",
                               .hot = false },
    [FAULT_STEP_CHARGE] = { "step-charge", RESPONSE_TRIP,
                            "Check the capacity in the profile. A cell that takes far more than "
                            "its capacity has an internal leak.",
                            .hot = false },
    [FAULT_STEP_TIME] = { "step-time", RESPONSE_TRIP,
                          "Look at the step's samples to see why it did not reach its end.",
                          .hot = false },
    [FAULT_CHAMBER] = { "chamber", RESPONSE_TRIP,
                        "Check the chamber's door, its alarms and that it is running.",
                        .hot = false },
    [FAULT_FETS] = { "fets", RESPONSE_RETRY,
                     "Check that nothing else uses the 1-Wire bus and that the chip is awake.",
                     .hot = false },
    [FAULT_STRAY_CURRENT] = { "stray-current", RESPONSE_RETRY,
                              "Look for another load on the pack, or leads from another channel.",
                              .unwatched = true },
    [FAULT_FROZEN] = { "frozen-reading", RESPONSE_RETRY, "Check the pack's monitor.",
                       .loses_count = true },
    [FAULT_UNSEEN_CURRENT] = { "unseen-current", RESPONSE_RETRY,
                               "Check that this channel's instruments and monitor are wired to "
                               "the same pack.",
                               .loses_count = true },
    [FAULT_MISSING_CURRENT] = { "missing-current", RESPONSE_RETRY, CHECK_WIRING, .hot = false },
    [FAULT_VOLTAGE_MISMATCH] = { "voltage-mismatch", RESPONSE_RETRY, CHECK_WIRING, .hot = false },
    [FAULT_COUNT_JUMPED] = { "count-jumped", RESPONSE_RETRY,
                             "Check the monitor's connection to its cell.", .loses_count = true },
    [FAULT_STALE] = { "stale-reading", RESPONSE_INTERRUPT,
                      "Check the adapter and its cables; the run resumes by itself.",
                      .hot = false },
    [FAULT_LINK] = { "link", RESPONSE_INTERRUPT,
                     "Check the instrument's power and cable; the run resumes by itself.",
                     .hot = false },
    [FAULT_DISOBEYED] = { "disobeyed", RESPONSE_RETRY,
                          "Look at the device's panel, and try `cellbench probe`.",
                          .unwatched = true },
    [FAULT_DISK] = { "disk", RESPONSE_INTERRUPT,
                     "Make room on the database's disk; the run resumes by itself.", .hot = false },
    [FAULT_HOST] = { "host", RESPONSE_INTERRUPT, "The run resumes by itself.", .hot = false },
    [FAULT_BLACKOUT] = { "host", RESPONSE_INTERRUPT, "The run resumes by itself.",
                         .unwatched = true },
    [FAULT_NOT_OFF] = { "not-off", RESPONSE_TRIP,
                        "Disconnect the cell by hand, then find what draws or feeds the current.",
                        .hot = false },
    [FAULT_INSTRUMENT_PROTECTION] = { "instrument-protection", RESPONSE_TRIP,
                                      "Disconnect the cell before you clear the protection on the "
                                      "instrument's panel.",
                                      .hot = false },
    [FAULT_WRONG_INSTRUMENT] = { "wrong-instrument", RESPONSE_TRIP,
                                 "Put each instrument back on its own port, and name serial ports "
                                 "by /dev/serial/by-id. Restart the daemon after replacing one.",
                                 .hot = false },
    [FAULT_PACK_REMOVED] = { "pack-removed", RESPONSE_TRIP, "Check the pack and its 1-Wire lead.",
                             .hot = false },
    [FAULT_PACK_SWAPPED] = { "pack-swapped", RESPONSE_TRIP, "Start a new run for the new pack.",
                             .hot = false },
    [FAULT_HOT_NEIGHBOUR] = { "hot-neighbour", RESPONSE_TRIP,
                              "Deal with the hot cell first, then reset this channel.",
                              .hot = false },
};

const struct fault_rule *fault_rule(enum fault fault)
{
    return &rules[fault];
}

/* Each reads "BEFORE value BETWEEN limit". */
static const struct {
    const char *before, *between;
    enum unit unit;
} wording[FAULT_KINDS] = {
    [FAULT_OVER_TEMPERATURE] = { "the cell is at", ", above the limit of", UNIT_CELSIUS },
    [FAULT_TEMPERATURE_RISE] = { "the cell warms by", " a minute, above the limit of",
                                 UNIT_CELSIUS },
    [FAULT_OVER_VOLTAGE] = { "the cell is at", ", above the limit of", UNIT_VOLT },
    [FAULT_UNDER_VOLTAGE] = { "the cell is at", ", below the limit of", UNIT_VOLT },
    [FAULT_OVER_CURRENT] = { "the current is", ", beyond the limit of", UNIT_AMPERE },
    [FAULT_UNDER_TEMPERATURE] = { "the cell is at", ", below the limit of", UNIT_CELSIUS },
    [FAULT_WRONG_DIRECTION] = { "the current is", ", against a commanded", UNIT_AMPERE },
    [FAULT_EXCESS_CURRENT] = { "the current is", ", against a commanded", UNIT_AMPERE },
    [FAULT_STEP_CHARGE] = { "the step has moved", ", above the limit of", UNIT_AMPERE_HOUR },
    [FAULT_STEP_TIME] = { "the step has lasted", ", above the limit of", UNIT_SECOND },
    [FAULT_CHAMBER] = { "the chamber is at", ", far from its set point of", UNIT_CELSIUS },
    [FAULT_STRAY_CURRENT] = { "with the outputs off the current is", ", above", UNIT_AMPERE },
    [FAULT_FROZEN] = { "the monitor's count stood still for", ", more than", UNIT_AMPERE_HOUR },
    [FAULT_UNSEEN_CURRENT] = { "the monitor sees", ", but the instrument", UNIT_AMPERE },
    [FAULT_MISSING_CURRENT] = { "the current is", ", against a commanded", UNIT_AMPERE },
    [FAULT_VOLTAGE_MISMATCH] = { "the monitor sees", ", but the instrument", UNIT_VOLT },
};

static const char *protector_cause(unsigned flags)
{
    if (flags & PROTECTOR_OVER_VOLTAGE)
        return "over-voltage";
    return flags & PROTECTOR_UNDER_VOLTAGE ? "under-voltage" : "over-current";
}

void verdict_describe(const struct verdict *verdict, char *out, size_t size)
{
    enum unit unit = wording[verdict->fault].unit;

    if (verdict->fault == FAULT_PROTECTOR)
        text_print(out, size, "the pack's protector tripped on %s",
                   protector_cause((unsigned)verdict->value));
    else if (verdict->fault == FAULT_ASLEEP)
        text_print(out, size, "the pack's monitor answers but measures no voltage: it is asleep");
    else if (verdict->fault == FAULT_FETS)
        text_print(out, size, "the pack's FETs are not as they were set");
    else
        text_print(out, size, "%s %s%s %s", wording[verdict->fault].before,
                   QUANTITY(verdict->value, unit), wording[verdict->fault].between,
                   QUANTITY(verdict->limit, unit));
}
