#include "daemon/api/values.h"

json_t *value_run(int64_t run)
{
    return run ? json_integer(run) : json_null();
}

json_t *value_event(const struct event *event)
{
    return json_pack("{ss so so so so so so so}", "kind", event_kind_name(event->kind), "channel",
                     value_string(event->channel), "run", value_run(event->run), "time_s",
                     value_json(event->time, 3), "unix_time_s", value_json(event->unix_time, 3),
                     "code", value_string(event->code), "message", value_string(event->message),
                     "remedy", value_string(event->remedy));
}

static int add_bytes(const char *bytes, size_t length, void *ctx)
{
    text_add(ctx, bytes, length);
    return 0;
}

void value_dump(struct text *out, const json_t *json)
{
    json_dump_callback(json, add_bytes, out,
                       JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}
