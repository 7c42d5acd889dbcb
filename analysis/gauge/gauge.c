#include "analysis/gauge/gauge.h"

#include <math.h>

#include "analysis/gauge/layout.h"

static void decode(const uint8_t eeprom[EEPROM_SIZE], struct tables *tables)
{
    struct layout_target target;

    layout_decode(eeprom, LAYOUT_FUELPACK, tables, &target);
}

/* Straight lines between the stored points, and the end values beyond them. */
static double look_up(const struct tables *tables, enum row row, double temperature)
{
    if (isnan(temperature))
        return NAN;

    int stride = row < POINT_ROWS ? 1 : 2;
    double place = fmin(fmax(temperature / GRID_STEP, 0), GRID_HOTTEST);
    int below = place < GRID_HOTTEST ? (int)place / stride * stride : GRID_HOTTEST - stride;
    const double *value = &tables->value[row][below];

    return value[0] + (value[stride] - value[0]) * (place - below) / stride;
}

bool gauge_is_programmed(const uint8_t eeprom[EEPROM_SIZE])
{
    struct tables tables;
    bool uniform = true;

    /* As a blank or erased chip reads. */
    for (int i = 1; i < 6; i++)
        uniform &= eeprom[i] == eeprom[0];
    decode(eeprom, &tables);
    return !uniform && tables.value[ROW_FULL][0] > tables.value[ROW_ACTIVE_EMPTY][0] &&
           tables.value[ROW_FULL][GRID_HOTTEST] < UINT16_MAX / 1000.0;
}

double gauge_full(const uint8_t eeprom[EEPROM_SIZE], double temperature)
{
    struct tables tables;

    decode(eeprom, &tables);
    return look_up(&tables, ROW_FULL, temperature);
}

double gauge_active_empty(const uint8_t eeprom[EEPROM_SIZE], double temperature)
{
    struct tables tables;

    decode(eeprom, &tables);
    return look_up(&tables, ROW_ACTIVE_EMPTY, temperature);
}

double gauge_time_to_full(const uint8_t eeprom[EEPROM_SIZE], double temperature, double acr)
{
    struct tables tables;

    decode(eeprom, &tables);

    double full = look_up(&tables, ROW_FULL, temperature);
    double span = full - look_up(&tables, ROW_STANDBY_EMPTY, temperature);
    double whole = look_up(&tables, ROW_EMPTY_TO_FULL, temperature);
    double tail = look_up(&tables, ROW_BREAK_TO_FULL, temperature);
    double missing = full - acr;

    if (missing <= 0)
        return 0;
    if (missing <= tables.break_point)
        return tail * missing / tables.break_point;
    if (!(span > tables.break_point))
        return NAN;
    return tail + (whole - tail) * (missing - tables.break_point) / (span - tables.break_point);
}
