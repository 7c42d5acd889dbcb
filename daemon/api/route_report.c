/* route_report.c - a run's report, or several runs compared, as a page. */
#include <stdlib.h>
#include <string.h>

#include "analysis/report/comparison.h"
#include "daemon/api/routes.h"
#include "daemon/results/results.h"

/* The page carries its own style, and needs nothing else. */
#define POLICY                                                                                     \
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; "         \
    "frame-ancestors 'none'"

/* Of the request's run, or for a count above zero of those runs. */
static bool reply_page(struct request *request, const int64_t *runs, size_t count)
{
    struct store_reader *reader = request_begin_reading(request, READING_ANALYSIS);
    struct text page = { 0 };

    if (!reader)
        return false;

    FILE *out = open_memstream(&page.data, &page.length);
    if (!out)
        abort(); /* out of memory */

    bool made = count ? results_compare(reader, runs, count, out, NULL, &request->err)
                      : results_report(reader, request->run, out, &request->err);
    fclose(out);
    if (!request_end_reading(request, reader, made))
        text_free(&page);
    if (!made || !reply_text(request, "text/html; charset=utf-8", &page))
        return false;
    MHD_add_response_header(request->response, "Content-Security-Policy", POLICY);
    return true;
}

bool route_report(struct request *request)
{
    return reply_page(request, NULL, 0);
}

bool route_compare(struct request *request)
{
    const char *list = request_parameter(request, "runs");
    int64_t runs[MAX_COMPARED];

    for (size_t count = 0; list && count < MAX_COMPARED;) {
        size_t digits = strspn(list, "0123456789");

        if (digits == 0 || digits > 15 || (list[digits] && list[digits] != ','))
            break;
        runs[count++] = strtoll(list, NULL, 10);
        if (!list[digits])
            return reply_page(request, runs, count);
        list += digits + 1;
    }
    error_set(&request->err, ERROR_INPUT, "runs must list from 2 to %d run numbers", MAX_COMPARED);
    return error_remedy(&request->err, "Write it like compare?runs=3,4,7.");
}
