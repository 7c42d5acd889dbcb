/* lot_file.h - a lot's voltages from a delimited file: cell, open circuit, loaded. */
#ifndef ANALYSIS_IMPORT_LOT_FILE_H
#define ANALYSIS_IMPORT_LOT_FILE_H

#include "analysis/calculators/screening.h"
#include "lib/error.h"

enum { LOT_MAX_CELLS = 10000 };

/* A line of names may put the columns in any order, among others, and say mV. The resolution is
 * that of the most decimals written. Free the lot after a failure too. */
bool lot_file_read(const char *path, struct screening *lot, struct error *err);

#endif
