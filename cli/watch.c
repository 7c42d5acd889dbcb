/* watch.c - `cellbench watch`: a live table on a terminal, and a line for each change otherwise. */
#include <string.h>
#include <unistd.h>

#include "cli/client.h"
#include "cli/status_text.h"
#include "cli/terminal.h"
#include "daemon/api/values.h"

struct watcher {
    const char *channel;
    bool json, live;
    int rows_drawn;
    json_t *seen; /* each channel's run, state and phase when it was last printed */
};

static void erase_table(struct watcher *watcher)
{
    if (watcher->rows_drawn)
        dprintf(STDOUT_FILENO, "\r\033[%dA\033[J", watcher->rows_drawn);
    watcher->rows_drawn = 0;
}

/* The bytes of the text that go on one line: a long sentence is broken between words. */
static size_t first_line(const char *text, int width)
{
    size_t whole = strcspn(text, "\n"), fits = terminal_fit(text, width);
    const char *space = memrchr(text, ' ', fits);

    return whole <= fits ? whole : space && space > text ? (size_t)(space - text) : fits;
}

/* The table is drawn over the last one, so the terminal must neither wrap nor scroll it. */
static void draw_table(struct watcher *watcher, const json_t *status)
{
    struct terminal_size size = terminal_size(STDOUT_FILENO);
    int width = size.columns > 2 ? size.columns - 1 : 1, rows = 0;
    struct text table = { 0 }, screen = { 0 };

    status_describe(&table, status, width);
    for (const char *rest = table.data; *rest; rows++) {
        size_t length = first_line(rest, width);
        const char *next = rest + length + (rest[length] == '\n' || rest[length] == ' ');

        if (*next && rows >= size.rows - 2) {
            rest = "... 'cellbench status' shows the rest";
            length = terminal_fit(rest, width);
            next = "";
        }
        text_addf(&screen, "%.*s\n", (int)length, rest);
        rest = next;
    }
    erase_table(watcher);
    fputs(screen.data ? screen.data : "", stdout);
    watcher->rows_drawn = rows;
    text_free(&table);
    text_free(&screen);
}

static void print_changes(struct watcher *watcher, const json_t *status)
{
    const json_t *channel;
    size_t i;

    json_array_foreach (json_object_get(status, "channels"), i, channel) {
        json_t *now = json_pack("[I s s]", (json_int_t)field_run(channel),
                                string_in(channel, "state"), string_in(channel, "phase"));

        if (!json_equal(now, json_object_get(watcher->seen, string_in(channel, "name"))))
            puts(channel_describe(channel).text);
        json_object_set_new(watcher->seen, string_in(channel, "name"), now);
    }
}

static void print_json_line(const char *name, const json_t *data)
{
    struct text line = { 0 };

    value_dump(&line, data);
    printf("{\"%s\":%s}\n", name, line.data);
    text_free(&line);
}

static bool on_message(void *ctx, const char *name, const json_t *data)
{
    struct watcher *watcher = ctx;
    bool event = strcmp(name, "event") == 0;

    if (event && watcher->channel && !field_is(data, "channel", watcher->channel))
        return true;
    if (!data) {
        erase_table(watcher);
        json_object_clear(watcher->seen);
        fputs("The daemon has gone away (it stopped, or is restarting); waiting for it to come "
              "back.\n",
              stderr);
    } else if (watcher->json) {
        print_json_line(name, data);
    } else if (event) {
        erase_table(watcher);
        puts(event_describe(data).text);
    } else if (watcher->live) {
        draw_table(watcher, data);
    } else {
        print_changes(watcher, data);
    }
    return fflush(stdout) == 0;
}

static int run(const struct cli_args *args)
{
    struct error err;
    struct watcher watcher = { .channel = cli_value(args, "channel"),
                               .json = cli_wants_json(args),
                               .live = isatty(STDOUT_FILENO),
                               .seen = json_object() };
    bool followed = client_follow(args, watcher.channel, on_message, &watcher, &err);

    json_decref(watcher.seen);
    return followed ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    { "channel", "NAME", "follow only this channel" },
    { 0 },
};

const struct cli_command watch_command = {
    .name = "watch",
    .summary = "follow the channels and their events until Ctrl-C",
    .operands = "",
    .options = options,
    .example = "cellbench watch\ncellbench watch --channel 2 >> channel-2.log",
    .run = run,
};
