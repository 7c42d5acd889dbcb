/* route_packs.c - the list of programmed packs. */
#include <string.h>

#include "daemon/api/pack_list.h"
#include "daemon/api/routes.h"

enum { USUAL_LIMIT = 1000, MAX_LIMIT = 10000 };

static bool reply_csv(struct request *request, struct store_reader *reader, int64_t run)
{
    struct text csv = { 0 };

    if (!pack_list_csv(reader, run, &csv, &request->err)) {
        text_free(&csv);
        return false;
    }
    reply_text(request, "text/csv; charset=utf-8", &csv);
    MHD_add_response_header(request->response, MHD_HTTP_HEADER_CONTENT_DISPOSITION,
                            "attachment; filename=\"packs.csv\"");
    return true;
}

bool route_packs(struct request *request)
{
    const char *format = request_parameter(request, "format");
    bool csv = format && strcmp(format, "csv") == 0;
    double limit = USUAL_LIMIT, run = 0;

    if (format && !csv && strcmp(format, "json") != 0)
        return error_set(&request->err, ERROR_INPUT, "format must be json or csv");
    if (!request_number(request, "limit", 1, MAX_LIMIT, &limit) ||
        !request_number(request, "run", 1, 1e15, &run))
        return false;

    struct store_reader *reader = request_begin_reading(request, READING_LIST);
    if (!reader)
        return false;

    bool answered = csv ? reply_csv(request, reader, (int64_t)run)
                        : reply_json(request, pack_list_json(reader, (int64_t)run, (size_t)limit,
                                                             &request->err));
    return request_end_reading(request, reader, answered);
}
