/* report_summary.c - the top of the report: what was run, how it ended and what to doubt. */
#include <math.h>
#include <string.h>

#include "analysis/export/result_ocv.h"
#include "analysis/report/report_page.h"
#include "lib/text.h"

void page_notice(FILE *out, const char *kind, const char *title, const char *cause,
                 const char *remedy)
{
    fprintf(out, "<div class='notice %s'>", kind);
    html_element(out, "strong", "%s", title);
    html_sentence(out, "p", cause);
    html_sentence(out, "p", remedy);
    fputs("</div>\n", out);
}

static const json_t *last_event(const json_t *result, const char *kind)
{
    const json_t *events = json_object_get(result, "events");

    for (size_t i = json_array_size(events); i-- > 0;)
        if (strcmp(string_in(json_array_get(events, i), "kind"), kind) == 0)
            return json_array_get(events, i);
    return NULL;
}

static void write_notices(FILE *out, const json_t *result)
{
    const char *state = string_in(result, "state");
    const json_t *alarm = last_event(result, "alarm");
    bool broken = strcmp(state, "tripped") == 0 || strcmp(state, "failed") == 0;
    char title[120];

    if (json_is_true(json_object_get(result, "simulated")))
        page_notice(
            out, "simulated", "Simulated bench",
            "No real cell or instrument was measured. Every figure here comes from a model.", "");
    if (*state && strcmp(state, "finished") != 0) {
        text_print(title, sizeof title,
                   broken                          ? "This run %s"
                   : strcmp(state, "stopped") == 0 ? "This run was %s"
                                                   : "This run is %s: these are its results so far",
                   state);
        page_notice(out, broken ? "danger" : "unfinished", title, string_in(result, "reason"),
                    string_in(last_event(result, state), "remedy"));
    }
    if (!isnan(number_in(result, "continues"))) {
        text_print(title, sizeof title, "This run continues run %.0f",
                   number_in(result, "continues"));
        page_notice(out, "past", title, "The results, plots and events cover both.", "");
    }
    if (!isnan(number_in(result, "continued_by"))) {
        text_print(title, sizeof title, "Run %.0f continues this run",
                   number_in(result, "continued_by"));
        page_notice(out, "past", title, "Its report has the later results.", "");
    }
    if (json_array_size(json_object_get(result, "doubts")) > 0)
        page_notice(out, "doubt", "Some figures are doubtful",
                    "Each of them is marked, and the warnings say why.", "");
    if (alarm) {
        /* A run that went on to finish had its outputs confirmed again. */
        bool over = strcmp(state, "finished") == 0;

        text_print(title, sizeof title, "An alarm was raised at %s%s",
                   readable_date(number_in(alarm, "unix_time_s")).text,
                   over ? "; the run continued later" : "");
        page_notice(out, over ? "past" : "danger", title, string_in(alarm, "message"),
                    over ? "" : string_in(alarm, "remedy"));
    }
    if (json_is_false(json_object_get(json_object_get(result, "verification"), "passed")))
        page_notice(out, "danger", "The verification failed",
                    "The programmed tables did not predict the cell's capacity within the limit.",
                    "");
    if (strcmp(string_in(json_object_get(result, "verdict"), "result"), "fail") == 0)
        page_notice(out, "danger", "The cell fails its capacity limits",
                    string_in(json_object_get(result, "verdict"), "text"), "");
    if (json_is_true(json_object_get(json_object_get(result, "battery_monitor"), "warning")))
        page_notice(out, "danger", "The battery warning is on",
                    "The cell fell below the threshold under load, and has not been replaced.", "");
}

static void charge_headline(struct page *page, const char *name, double temperature, double mah,
                            bool doubtful)
{
    char label[96];

    text_print(label, sizeof label, "%s%s%s", name, page_at(temperature).text,
               doubtful ? " (doubtful)" : "");
    page_fact(page, label, readable_amount(mah, readable_decimals(mah), "mAh").text);
}

/* False if there is no whole discharge to speak of. */
static bool cycle_headlines(struct page *page)
{
    const json_t *cycle = result_last_whole_cycle(page->result);
    double count = number_in(page->result, "cycle_count");

    if (!cycle)
        return false;
    charge_headline(page, count > 1 ? "Last discharge" : "Discharge",
                    number_in(cycle, "temperature_c"), number_in(cycle, "discharged_mah"),
                    json_is_true(json_object_get(cycle, "doubtful")));
    if (count > 1) {
        page_fact(page, "Cycles", readable_number(count, 0).text);
        page_fact(page, "Retention",
                  readable_amount(100 * number_in(cycle, "retention"), 1, "%").text);
    }
    return true;
}

static void capacity_headlines(struct page *page)
{
    const struct findings *findings = page->report->findings;
    const struct tables *tables = &findings->tables;
    const json_t *ocv = result_ocv_near_room(page->result);
    const json_t *pulse = json_object_get(page->result, "pulse");

    if (ocv) {
        charge_headline(page, "Capacity", number_in(ocv, "temperature_c"),
                        number_in(ocv, "capacity_mah"), findings->doubt_count > 0);
    } else if (json_is_object(pulse)) {
        page_fact(page, "Open circuit",
                  readable_amount(findings->open_circuit_voltage, 4, "V").text);
        page_fact(page, "Loaded", readable_amount(findings->loaded_voltage, 4, "V").text);
    } else if (tables->count > 0) {
        int middle = tables->count / 2;

        charge_headline(
            page, "Active capacity", tables->temperature[middle],
            1000 * (tables->value[ROW_FULL][middle] - tables->value[ROW_ACTIVE_EMPTY][middle]),
            findings->points[ROW_FULL][middle].doubtful ||
                findings->points[ROW_ACTIVE_EMPTY][middle].doubtful);
    } else if (!cycle_headlines(page)) {
        charge_headline(page, "Charged in all", NAN, findings->charged * 1000, false);
        charge_headline(page, "Discharged in all", NAN, findings->discharged * 1000, false);
    }
}

static void verdict_headlines(struct page *page)
{
    const json_t *verdict = json_object_get(page->result, "verdict");
    const char *result = string_in(verdict, "result");
    static const struct {
        const char *label, *key;
    } figures[] = { { "Capacity judged", "capacity_mah" },
                    { "Least that passes", "min_mah" },
                    { "Most that passes", "max_mah" } };

    if (!*result)
        return;
    page_fact(page, "Verdict",
              !strcmp(result, "pass")   ? "Pass"
              : !strcmp(result, "fail") ? "Fail"
                                        : "None");
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++)
        if (!isnan(number_in(verdict, figures[i].key)))
            charge_headline(page, figures[i].label, NAN, number_in(verdict, figures[i].key), false);
}

static void write_headlines(struct page *page)
{
    const json_t *verification = json_object_get(page->result, "verification");
    const json_t *events = json_object_get(page->result, "events");
    size_t warnings = json_array_size(json_object_get(page->result, "warnings"));
    int interruptions = 0;

    for (size_t i = 0; i < json_array_size(events); i++)
        interruptions += report_is_interruption(json_array_get(events, i));
    fputs("<dl class='headlines'>\n", page->out);
    verdict_headlines(page);
    capacity_headlines(page);
    if (json_is_object(verification))
        page_fact(page, "Verification",
                  json_is_true(json_object_get(verification, "passed")) ? "Passed" : "Failed");
    page_fact(page, "Warnings", warnings ? readable_number((double)warnings, 0).text : "None");
    if (events)
        page_fact(page, "Interruptions",
                  interruptions ? readable_number(interruptions, 0).text : "None");
    fputs("</dl>\n", page->out);
}

static void condition_fact(struct page *page, const char *name, double current, double voltage)
{
    char value[160];

    if (isnan(current + voltage))
        return;
    text_print(value, sizeof value, "%s to %s", readable_current(current).text,
               readable_amount(voltage, 3, "V").text);
    page_fact(page, name, value);
}

static void write_facts(struct page *page)
{
    const json_t *result = page->result;
    const struct conditions *how = &page->report->findings->conditions;

    fputs("<dl class='facts'>\n", page->out);
    page_fact(page, "Cell", string_in(result, "cell"));
    page_fact(page, "Cell type", string_in(result, "cell_name"));
    page_fact(page, "Chemistry", string_in(result, "chemistry"));
    page_fact(page, "Rated capacity",
              readable_amount(number_in(result, "rated_capacity_mah"), 3, "mAh").text);
    page_fact(page, "Profile", string_in(result, "profile"));
    condition_fact(page, "Charge", how->charge_current, how->charge_voltage);
    page_fact(page, "Every charge at",
              readable_amount(number_in(result, "charge_temperature_c"), 0, "°C").text);
    page_fact(page, "Full at", readable_current(how->taper_current).text);
    condition_fact(page, "Active load", how->active_current, how->active_empty_voltage);
    condition_fact(page, "Standby load", how->standby_current, how->standby_empty_voltage);
    page_fact(page, "Operator", string_in(result, "operator"));
    page_fact(page, "Channel", string_in(result, "channel"));
    page_fact(page, "State", string_in(result, "state"));
    page_fact(page, "Started", readable_date(number_in(result, "started_unix_s")).text);
    page_fact(page, "Ended", readable_date(number_in(result, "ended_unix_s")).text);
    page_fact(page, "Duration", readable_duration(number_in(result, "duration_s")).text);
    fputs("</dl>\n", page->out);
}

void report_summary(struct page *page)
{
    fputs("<section id='summary'>\n", page->out);
    write_notices(page->out, page->result);
    write_headlines(page);
    write_facts(page);
    page_section_end(page);
}

void report_warnings(struct page *page)
{
    const struct warnings *warnings = &page->report->findings->warnings;

    if (warnings->count == 0)
        return;
    page_section(page, "warnings", "Warnings");
    fputs("<ul>\n", page->out);
    for (size_t i = 0; i < warnings->count; i++)
        html_sentence(page->out, "li", warnings->texts[i]);
    fputs("</ul>\n", page->out);
    page_section_end(page);
}
