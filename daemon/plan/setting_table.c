#include "daemon/plan/setting_table.h"

#include <assert.h>
#include <string.h>

#include "daemon/plan/procedure.h"
#include "lib/alloc.h"

#define LIMIT(field, unit, range)                                                                  \
    {                                                                                              \
        "limits", #field, NUMBER(unit, envelope.field), "", WITHIN(range)                          \
    }

const struct setting kind_setting = { "procedure", "kind", WORD(SETTING_KIND, kind), "fuel-gauge",
                                      ANY };

static const struct setting common[] = {
    { "cell", "capacity", NUMBER(UNIT_AMPERE_HOUR, capacity), REQUIRED,
      FROM(LEAST_RATING, MOST_RATING) },
    { "cell", "name", WORD(SETTING_NAME, cell_name), "", ANY },
    { "cell", "series", WORD(SETTING_COUNT, series), "1", FROM(1, 12) },
    { "cell", "chemistry", WORD(SETTING_CHEMISTRY, chemistry), REQUIRED, ANY },

    LIMIT(max_voltage, UNIT_VOLT, RANGE_VOLTAGE),
    LIMIT(max_charge_current, UNIT_AMPERE, RANGE_CHARGE_CURRENT),
    LIMIT(max_discharge_current, UNIT_AMPERE, RANGE_DISCHARGE_CURRENT),
    LIMIT(min_temperature, UNIT_CELSIUS, RANGE_TEMPERATURE),
    LIMIT(max_temperature, UNIT_CELSIUS, RANGE_TEMPERATURE),
    LIMIT(min_charge_temperature, UNIT_CELSIUS, RANGE_CHARGE_TEMPERATURE),
    LIMIT(max_charge_temperature, UNIT_CELSIUS, RANGE_CHARGE_TEMPERATURE),
    LIMIT(max_step_charge, UNIT_AMPERE_HOUR, RANGE_STEP_CHARGE),
    { "limits", "max_rise_per_minute", SETTING_PER_MINUTE, UNIT_CELSIUS,
      AT(envelope.max_temperature_rise), "3 C", FROM(0.5, 10) },
    { "limits", "max_chamber_deviation", NUMBER(UNIT_CELSIUS, envelope.max_chamber_deviation),
      "5 C", FROM(1, 15) },

    { "procedure", "room_temperature", NUMBER(UNIT_CELSIUS, room_temperature), "25 C",
      FROM(10, 35) },
    { 0 },
};

static const struct setting lowest_voltage[] = {
    LIMIT(min_voltage, UNIT_VOLT, RANGE_VOLTAGE),
    { 0 },
};

static const struct setting cycling[] = {
    { "limits", "max_step_time", NUMBER(UNIT_SECOND, max_step_time), "", FROM(10, 365 * DAY) },
    { "charge", "temperature", NUMBER(UNIT_CELSIUS, charge_temperature), "",
      WITHIN(RANGE_CHARGE_TEMPERATURE) },
    { "pass", "min_capacity", SETTING_CAPACITY, UNIT_AMPERE_HOUR, AT(min_capacity), "",
      WITHIN(RANGE_CAPACITY) },
    { "pass", "max_capacity", SETTING_CAPACITY, UNIT_AMPERE_HOUR, AT(max_capacity), "",
      WITHIN(RANGE_CAPACITY) },
    { 0 },
};

static const struct setting charging[] = {
    { "charge", "current", NUMBER(UNIT_AMPERE, charge_current), REQUIRED,
      WITHIN(RANGE_CHARGE_CURRENT) },
    { "charge", "voltage", NUMBER(UNIT_VOLT, charge_voltage), REQUIRED, WITHIN(RANGE_VOLTAGE) },
    { "charge", "taper", NUMBER(UNIT_AMPERE, taper), "", WITHIN(RANGE_CHARGE_CURRENT) },
    { "charge", "duration", NUMBER(UNIT_SECOND, charge_duration), "", FROM(60, 2 * DAY) },

    { "discharge", "active_current", NUMBER(UNIT_AMPERE, active_current), REQUIRED,
      WITHIN(RANGE_DISCHARGE_CURRENT) },
    { "discharge", "active_empty", NUMBER(UNIT_VOLT, active_empty), REQUIRED,
      WITHIN(RANGE_VOLTAGE) },
    { 0 },
};

static size_t add_section(const struct setting **list, size_t count, const struct setting *table,
                          const char *section)
{
    for (; table->key; table++) {
        if (!strcmp(table->section, section)) {
            assert(count < MAX_SETTINGS);
            list[count++] = table;
        }
    }
    return count;
}

size_t settings_of(const struct procedure *kind, const struct setting *list[MAX_SETTINGS])
{
    static const char *const order[] = { "cell",      "limits", "charge", "discharge",
                                         "procedure", "steps",  "pass" };
    size_t count = 0;

    list[count++] = &kind_setting;
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        if (kind->cycles)
            count = add_section(list, count, lowest_voltage, order[i]);
        count = add_section(list, count, common, order[i]);
        if (kind->cycles)
            count = add_section(list, count, cycling, order[i]);
        if (kind->charges)
            count = add_section(list, count, charging, order[i]);
        count = add_section(list, count, kind->settings, order[i]);
    }
    return count;
}
