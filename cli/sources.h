/* sources.h - where commands get their samples: a run in a database, or cyclers' logs. */
#ifndef CLI_SOURCES_H
#define CLI_SOURCES_H

#include "analysis/gauge/analysis.h"
#include "analysis/import/log_reader.h"
#include "cli/cli.h"
#include "daemon/store/reader.h"
#include "lib/quantity.h"

#define DEFAULT_DATABASE "/var/lib/cellbench/cellbench.db"

/* Entries for a command's list of options. */
/* clang-format off */
#define CLI_DB_OPTION \
    { "db", "FILE", "the database (default: $CELLBENCH_DB, or else the daemon's)" }
#define CLI_LOG_OPTIONS \
    { "column", "ROLE=COLUMN", "what a log's column holds, and in what unit: current=Ibat:mA" }, \
    { "temperature", "LIST", "the temperature of logs that have none: one for all, or one for each" }, \
    { "positive", "DIRECTION", "what a positive current is: charge or discharge" }, \
    { "order", "ORDER", "the order of several logs: by month-first or day-first dates, or as given" }, \
    { "sheet", "NAME", "the sheet of a workbook (default: those that hold the records)" }, \
    { "max-gap", "TIME", "never integrate between rows that are further apart" }
#define CLI_TABLE_OPTIONS \
    { "break-point", "CHARGE", "the break point below full, such as 100mAh (default: fitted)" }, \
    { "layout", "NAME", "the EEPROM layout: fuelpack (the default) or linux" }, \
    { "sense-resistor", "OHMS", "the pack's sense resistor, such as 25mOhm" }, \
    { "capacity", "CHARGE", "the cell's rated capacity, for layout linux" }
/* clang-format on */

/* --db, else $CELLBENCH_DB, else NULL. */
const char *cli_named_database(const struct cli_args *args);

/* Opens that, else the database of the daemon on the socket if one answers, else the service's. */
struct store_reader *cli_open_database(const struct cli_args *args, struct error *err);

/* Opens it for the run that the first operand numbers, which must exist. */
struct store_reader *cli_open_run(const struct cli_args *args, int64_t *run, struct error *err);

/* Whether the operands are one run's number and not logs. A log named 7 can be given as ./7. */
bool cli_names_run(const struct cli_args *args);

/* Reads CLI_LOG_OPTIONS into zeroed options. temperatures has room for LOG_MAX_FILES, and must
 * last as long as they do. */
bool cli_log_options(const struct cli_args *args, struct log_options *options, double *temperatures,
                     struct error *err);

/* Reads CLI_TABLE_OPTIONS over the defaults. */
bool cli_table_options(const struct cli_args *args, struct analysis_options *options,
                       struct error *err);

/* Analyzes the operands as logs. The findings' warnings begin with the reader's, so there are none
 * in the report to free. NULL on failure. */
struct findings *cli_analyze_logs(const struct cli_args *args, struct log_report *report,
                                  struct error *err);

/* The same, with each sample shown to a visitor too: a pipe can be read only once. */
struct findings *cli_analyze_logs_and_show(const struct cli_args *args,
                                           bool (*visit)(void *ctx, const struct sample *sample),
                                           void *ctx, struct log_report *report, struct error *err);

/* A result's "logs". */
json_t *cli_logs_json(const struct log_report *report);

/* Leaves *value alone if the option was not given, and refuses one that is not above zero. */
bool cli_positive_quantity(const struct cli_args *args, const char *name, enum unit unit,
                           double *value, struct error *err);

#endif
