#include "analysis/gauge/ds2780.h"

#include <math.h>

#include "lib/alloc.h"

enum address {
    RATED_CAPACITY = 0x62,
    CHARGE_VOLTAGE = 0x64,
    TAPER_CURRENT = 0x65,
    EMPTY_VOLTAGE = 0x66,
    EMPTY_CURRENT = 0x67,
    ACTIVE_AT_40 = 0x68,
    CONDUCTANCE = 0x69,
    FULL_AT_40 = 0x6A,
    FULL_SLOPES = 0x6C, /* this and the other slopes: hottest first */
    ACTIVE_SLOPES = 0x70,
    STANDBY_SLOPES = 0x74,
};

static const double VOLT_HOUR_UNIT = 6.25e-6, VOLT_UNIT = 19.52e-3;
static const double TAPER_UNIT = 50e-6, EMPTY_CURRENT_UNIT = 200e-6;    /* across the resistor */
static const double ACTIVE_UNIT = 1.0 / 1024, SLOPE_UNIT = 1.0 / 16384; /* of full at 40 °C */

static const double WHOLE_WITHIN = 1e-6;

struct field {
    const char *name;
    int address, size;
    double counts;
    int least;
};

static bool put(const struct field *field, uint8_t *bytes, struct error *err)
{
    double counts = round(field->counts);
    int most = field->size == 2 ? UINT16_MAX : UINT8_MAX;

    if (isnan(counts))
        return error_set(err, ERROR_INPUT, "%s is not known", field->name);
    if (counts < field->least || counts > most)
        return error_set(
            err, ERROR_INPUT,
            "%s comes to %.0f counts, but the DS2780 can store only %d to %d at 0x%02X",
            field->name, counts, field->least, most, field->address);
    bytes += field->address - DS2780_START;
    if (field->size == 2)
        *bytes++ = (uint8_t)((int)counts >> 8);
    *bytes = (uint8_t)(int)counts;
    return true;
}

static bool put_slopes(const struct grid *grid, enum row row, int address, uint8_t *bytes,
                       struct error *err)
{
    for (int i = GRID_HOTTEST; i > 0; i--) {
        double step = fabs(grid->mah[row][i] - grid->mah[row][i - 1]);
        char name[64];
        struct field field = { name, address++, 1,
                               step / grid->mah[ROW_FULL][GRID_HOTTEST] / GRID_STEP / SLOPE_UNIT,
                               0 };

        snprintf(name, sizeof name, "the slope of %s from %d to %d °C", row_name(row),
                 (i - 1) * GRID_STEP, i * GRID_STEP);
        if (!put(&field, bytes, err))
            return false;
    }
    return true;
}

/* A threshold is rounded to the side on which the product still crosses it. */
static double round_up(double counts)
{
    return ceil(counts - WHOLE_WITHIN);
}

static double round_down(double counts)
{
    return floor(counts + WHOLE_WITHIN);
}

/* The chip sees full above the charge voltage and below the taper current, and active empty below
 * its voltage and above its current. */
bool ds2780_encode(const struct tables *tables, const struct conditions *conditions,
                   double capacity, double sense_resistor, uint8_t bytes[DS2780_SIZE],
                   struct warnings *warnings, struct error *err)
{
    struct grid grid;

    if (!grid_make(tables, GRID_WITH_STANDBY, &grid, warnings, err))
        return false;

    double full = grid.mah[ROW_FULL][GRID_HOTTEST] / 1000;
    double active = grid.mah[ROW_ACTIVE_EMPTY][GRID_HOTTEST] / 1000;
    double rated = isnan(capacity) ? full : capacity;
    const struct field fields[] = {
        { "the sense resistor's conductance", CONDUCTANCE, 1, 1 / sense_resistor, 1 },
        { "the rated capacity", RATED_CAPACITY, 2, rated * sense_resistor / VOLT_HOUR_UNIT, 1 },
        { "the charge voltage", CHARGE_VOLTAGE, 1,
          round_up(conditions->charge_voltage / VOLT_UNIT) - 1, 1 },
        { "the taper current", TAPER_CURRENT, 1,
          round_up(conditions->taper_current * sense_resistor / TAPER_UNIT), 1 },
        { "the active empty voltage", EMPTY_VOLTAGE, 1,
          round_up(conditions->active_empty_voltage / VOLT_UNIT), 1 },
        { "the active current", EMPTY_CURRENT, 1,
          round_down(conditions->active_current * sense_resistor / EMPTY_CURRENT_UNIT), 1 },
        { "active empty at 40 °C", ACTIVE_AT_40, 1, active / full / ACTIVE_UNIT, 0 },
        { "full at 40 °C", FULL_AT_40, 2, full * sense_resistor / VOLT_HOUR_UNIT, 1 },
    };

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!put(&fields[i], bytes, err))
            return false;
    return put_slopes(&grid, ROW_FULL, FULL_SLOPES, bytes, err) &&
           put_slopes(&grid, ROW_ACTIVE_EMPTY, ACTIVE_SLOPES, bytes, err) &&
           put_slopes(&grid, ROW_STANDBY_EMPTY, STANDBY_SLOPES, bytes, err);
}
