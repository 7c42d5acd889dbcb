/* route_report.c - a run's report, as a page. */
#include <stdlib.h>

#include "daemon/api/routes.h"
#include "daemon/results/results.h"

/* The page carries its own style, and needs nothing else. */
#define POLICY                                                                                     \
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; "         \
    "frame-ancestors 'none'"

bool route_report(struct request *request)
{
    struct store_reader *reader = request_open_reader(request);
    struct text page = { 0 };

    if (!reader)
        return false;

    FILE *out = open_memstream(&page.data, &page.length);
    if (!out)
        abort(); /* out of memory */

    bool made = results_report(reader, request->run, out, &request->err);
    fclose(out);
    store_reader_close(reader);
    if (!made)
        text_free(&page);
    if (!made || !reply_text(request, "text/html; charset=utf-8", &page))
        return false;
    MHD_add_response_header(request->response, "Content-Security-Policy", POLICY);
    return true;
}
