/* report_page.h - the parts of the report. For the report_* modules alone. */
#ifndef ANALYSIS_REPORT_REPORT_PAGE_H
#define ANALYSIS_REPORT_REPORT_PAGE_H

#include "analysis/export/readable.h"
#include "analysis/export/result_values.h"
#include "analysis/report/html.h"
#include "analysis/report/report.h"

struct page {
    FILE *out;
    const struct report *report;
    const json_t *result;
    int figures; /* so far */
};

extern const char report_style[];

/* Beside a number. */
#define DOUBTFUL_MARK " <strong class='doubtful'>doubtful</strong>"

/* All of the page up to its first section, and all after its last. source ends the footer. */
void page_begin(struct page *page, const char *kind, const char *name, bool simulated);
void page_end(struct page *page, const char *source);
void page_notice(FILE *out, const char *kind, const char *title, const char *cause,
                 const char *remedy);

/* Sections and figures are ended by page_section_end() and page_caption(). */
void page_section(struct page *page, const char *id, const char *title);
void page_section_end(struct page *page);
void page_figure(struct page *page, const char *id);
void page_caption(struct page *page, const char *format, ...) PRINTF_LIKE(2);
/* An entry of a <dl>; nothing if the value is empty or not known. */
void page_fact(struct page *page, const char *name, const char *value);
/* " at 20 °C", or nothing for a log without temperatures. */
struct readable page_at(double temperature);

/* A <td> with that value of the tables, its uncertainty and any doubt. */
void page_table_value(FILE *out, const json_t *result, const struct findings *findings,
                      enum row row, int column);
/* Adds voltage against mAh delivered, down to active empty, to the latest series. */
void plot_discharge(struct plot *plot, const struct curves *curves);
/* Adds a series of that column of the cycles, leaving out halves that were not whole. */
void plot_cycles(struct plot *plot, const char *name, const struct findings *findings,
                 const char *key, double factor);

/* Each writes its section if there is something to show. */
void report_summary(struct page *page);
void report_warnings(struct page *page);
void report_notes(struct page *page);
void report_tables(struct page *page);
void report_eeprom(struct page *page);
void report_verification(struct page *page);
void report_curves(struct page *page);
void report_trends(struct page *page);
void report_ocv(struct page *page);
void report_pulses(struct page *page);
void report_overview(struct page *page);
void report_cycles(struct page *page);
void report_steps(struct page *page);
void report_conditions(struct page *page);
void report_bench(struct page *page);
void report_logs(struct page *page);
void report_events(struct page *page);
void report_profile(struct page *page);

/* Whether an event broke into the run. */
bool report_is_interruption(const json_t *event);

#endif
