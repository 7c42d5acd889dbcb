/* tables.h - a cell's full and empty points and charge times against temperature. */
#ifndef ANALYSIS_GAUGE_TABLES_H
#define ANALYSIS_GAUGE_TABLES_H

enum { MAX_TEMPERATURES = 24 };

enum row {
    ROW_FULL,
    ROW_STANDBY_EMPTY,
    ROW_ACTIVE_EMPTY,
    ROW_EMPTY_TO_FULL,
    ROW_BREAK_TO_FULL,
    ROW_COUNT,
    POINT_ROWS = ROW_EMPTY_TO_FULL, /* so many rows are Ah; the others are seconds */
};

/* Coldest first and unrounded, with NAN for what was not measured. */
struct tables {
    int count;
    double temperature[MAX_TEMPERATURES]; /* NAN for a log that has none */
    double value[ROW_COUNT][MAX_TEMPERATURES];
    double break_point; /* below full */
};

/* "standby empty" */
const char *row_name(enum row row);
/* "Standby empty" */
const char *row_title(enum row row);

/* A value of that row in the unit that people and the EEPROM use: mAh or minutes. */
double row_scaled(enum row row, double value);
const char *row_unit(enum row row);

/* The column for that temperature, or -1. */
int tables_find(const struct tables *tables, double temperature);

#endif
