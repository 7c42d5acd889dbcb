#include "tests/sweep/common/summary.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "lib/json.h"

static bool read_count(const char *text, long *count)
{
    char *end;

    *count = strtol(text, &end, 10);
    return *text && !*end && *count >= 0 && *count < 1000000000;
}

bool read_range(const char *first_text, const char *count_text, long *first, long *count)
{
    return read_count(first_text, first) && read_count(count_text, count);
}

double tallied(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

void tally(json_t *object, const char *key)
{
    json_object_set_new(object, key, value_json(tallied(object, key) + 1, 0));
}

void tally_most(json_t *object, const char *key, double value)
{
    if (isfinite(value))
        json_object_set_new(object, key, value_json(fmax(tallied(object, key), value), 3));
}

int finish_summary(json_t *summary, bool failed)
{
    tally_most(summary, "cpu_s", (double)clock() / CLOCKS_PER_SEC);
    json_dumpf(summary, stdout, JSON_SORT_KEYS | JSON_REAL_PRECISION(6));
    putchar('\n');
    json_decref(summary);
    return failed;
}
