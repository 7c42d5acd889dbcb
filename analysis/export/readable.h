/* readable.h - numbers as people read them. What is not known is a dash, with no unit. */
#ifndef ANALYSIS_EXPORT_READABLE_H
#define ANALYSIS_EXPORT_READABLE_H

/* Returned by value, so that readable_number(x, 1).text can be an argument. */
struct readable {
    char text[64];
};

/* What to multiply a value by to have it in the unit. */
struct readable_unit {
    double factor;
    const char *name;
};

/* The units that suit values up to that many seconds, amperes or Wh. */
struct readable_unit readable_time_unit(double longest);
struct readable_unit readable_current_unit(double largest);
struct readable_unit readable_energy_unit(double largest_wh);

struct readable readable_number(double value, int decimals);
/* With at most so many decimals, and its unit: "4.2 V". */
struct readable readable_amount(double value, int decimals, const char *unit);
struct readable readable_current(double amperes);
/* "4 d 18 h" */
struct readable readable_duration(double seconds);
/* "2025-03-01 14:05 UTC" */
struct readable readable_date(double unix_time);

/* Enough for four figures of a capacity, even of a small cell. */
int readable_decimals(double mah);

#endif
