#include "analysis/gauge/tables.h"

#include <math.h>

const char *row_name(enum row row)
{
    static const char *const names[ROW_COUNT] = {
        "full", "standby empty", "active empty", "empty to full", "break to full",
    };

    return names[row];
}

const char *row_title(enum row row)
{
    static const char *const titles[ROW_COUNT] = {
        "Full", "Standby empty", "Active empty", "Empty to full", "Break to full",
    };

    return titles[row];
}

double row_scaled(enum row row, double value)
{
    return row < POINT_ROWS ? value * 1000 : value / 60;
}

const char *row_unit(enum row row)
{
    return row < POINT_ROWS ? "mAh" : "min";
}

int tables_find(const struct tables *tables, double temperature)
{
    for (int i = 0; i < tables->count; i++)
        if (fabs(tables->temperature[i] - temperature) < 0.25)
            return i;
    return -1;
}
