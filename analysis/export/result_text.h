/* result_text.h - results for the terminal. */
#ifndef ANALYSIS_EXPORT_RESULT_TEXT_H
#define ANALYSIS_EXPORT_RESULT_TEXT_H

#include <jansson.h>
#include <stdio.h>

/* Prints a result of result_json() or results_json(), leaving out what it does not hold. */
void result_print(FILE *out, const json_t *result);

/* The same, with its steps. */
void result_print_with_steps(FILE *out, const json_t *result);
/* Prints a result's "bench", which may be null. */
void bench_check_print(FILE *out, const json_t *bench);
/* Prints an object of eeprom_json(). */
void eeprom_print(FILE *out, const json_t *decoded);

/* One right-aligned column of a table: the number, or "-" for NAN. */
void result_print_cell(FILE *out, double value, int width, int decimals);

#endif
