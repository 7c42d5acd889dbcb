/* Only a number and a sort key are kept of each run; the page's records are read afterwards. */
#include "daemon/api/run_list.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/api/headline.h"
#include "daemon/api/values.h"
#include "daemon/store/history.h"
#include "lib/alloc.h"

struct match {
    int64_t run;
    double number;
    char *text;
};

struct listing {
    struct store_reader *reader;
    const struct run_filter *filter;
    int64_t before;
    struct match *matches;
    size_t count, capacity, total;
    json_t *records;
    struct error *err;
    bool failed;
};

static const char *sort_text(enum run_order order, const struct run_record *run,
                             const json_t *history)
{
    return order == BY_CELL       ? run->cell
           : order == BY_PROFILE  ? run->profile_name
           : order == BY_STATE    ? run_state_name(run->state)
           : order == BY_OPERATOR ? history_operator(history)
                                  : NULL;
}

static void keep_match(struct listing *listing, const struct run_record *run, const json_t *history)
{
    enum run_order order = listing->filter->order;
    struct headline headline = { .capacity = NAN };

    if (order == BY_CAPACITY)
        listing->failed = !headline_read(listing->reader, run->id, &headline, listing->err);
    if (listing->count == listing->capacity) {
        listing->capacity = 2 * listing->capacity + 64;
        listing->matches =
            alloc_resize(listing->matches, listing->capacity, sizeof *listing->matches);
    }
    listing->matches[listing->count++] =
        (struct match){ run->id, isnan(headline.capacity) ? -1 : headline.capacity,
                        alloc_string(sort_text(order, run, history)) };
}

static bool consider(void *ctx, const struct run_record *run)
{
    struct listing *listing = ctx;
    const struct run_filter *filter = listing->filter;
    json_t *history = NULL;

    if (!run_filter_admits(filter, run))
        return true;
    if (filter->search || filter->order == BY_OPERATOR) {
        history = history_read(listing->reader, run->id, listing->err);
        listing->failed = !history;
    }
    if (!listing->failed && run_filter_finds(filter, run, history)) {
        listing->total++;
        if (run->id < listing->before)
            keep_match(listing, run, history);
    }
    json_decref(history);
    return !listing->failed;
}

static int compare_matches(const void *first, const void *second, void *reversed)
{
    const struct match *a = first, *b = second;
    /* So that A9 comes before A10. */
    int order =
        a->text ? strverscmp(a->text, b->text) : (a->number > b->number) - (a->number < b->number);

    if (!order)
        order = (a->run > b->run) - (a->run < b->run);
    return *(bool *)reversed ? -order : order;
}

static json_t *record_json(const struct run_record *run)
{
    return json_pack("{so ss so so so so so sb so so so}", "run", value_run(run->id), "state",
                     run_state_name(run->state), "reason", value_string(run->reason), "channel",
                     value_string(run->channel), "cell", value_string(run->cell), "kind",
                     value_string(run->kind), "profile", value_string(run->profile_name),
                     "simulated", run->simulated, "created_unix_s", value_json(run->created, 3),
                     "started_unix_s", value_json(run->started, 3), "ended_unix_s",
                     value_json(run->ended, 3));
}

static bool add_record(void *ctx, const struct run_record *run)
{
    struct listing *listing = ctx;
    json_t *history = history_read(listing->reader, run->id, listing->err);
    struct headline headline;

    listing->failed = !history || !headline_read(listing->reader, run->id, &headline, listing->err);
    if (!listing->failed) {
        json_t *record = record_json(run);

        json_object_update_new(
            record, json_pack("{ss ss so}", "operator", history_operator(history), "headline",
                              headline.text, "capacity_mah", value_json(headline.capacity, 6)));
        json_array_append_new(listing->records, record);
    }
    json_decref(history);
    return !listing->failed;
}

json_t *run_list_json(struct store_reader *reader, const struct run_filter *filter,
                      struct run_page page, struct error *err)
{
    struct listing listing = { reader, filter, page.before, .records = json_array(), .err = err };
    bool read = store_read_runs(reader, 0, consider, &listing, err) && !listing.failed;
    size_t end = listing.count > page.offset ? listing.count - page.offset : 0;

    if (listing.count)
        qsort_r(listing.matches, listing.count, sizeof *listing.matches, compare_matches,
                &(bool){ filter->reversed });
    for (size_t i = end > page.limit ? end - page.limit : 0; read && i < end; i++)
        read = store_read_runs(reader, listing.matches[i].run, add_record, &listing, err) &&
               !listing.failed;

    json_t *list =
        read ? json_pack("{sO sI}", "runs", listing.records, "total", (json_int_t)listing.total)
             : NULL;
    for (size_t i = 0; i < listing.count; i++)
        free(listing.matches[i].text);
    free(listing.matches);
    json_decref(listing.records);
    return list;
}
