/* instruments.c - `cellbench instruments`. */
#include "cli/client.h"
#include "cli/columns.h"

static void print_instruments(const json_t *instruments)
{
    static const char *const titles[] = { "NAME", "HEALTH", "MODEL", "LINK", NULL };
    struct columns table = { .titles = titles };
    struct text text = { 0 };
    const json_t *one;
    size_t i;

    json_array_foreach (instruments, i, one) {
        columns_add(&table, "%s", string_in(one, "name"));
        columns_add(&table, "%s", string_in(one, "health"));
        columns_add(&table, "%s", string_in(one, "model"));
        columns_add(&table, "%s", string_in(one, "link"));
    }
    columns_finish(&table, &text);
    fputs(text.data, stdout);
    text_free(&text);
    json_array_foreach (instruments, i, one)
        if (*string_in(one, "problem"))
            printf("\n%s: %s\n  %s\n", string_in(one, "name"), string_in(one, "problem"),
                   string_in(one, "remedy"));
}

static int run(const struct cli_args *args)
{
    struct error err;
    json_t *reply = client_get(args, "instruments", &err);

    if (!reply)
        return cli_fail(&err);
    if (cli_wants_json(args))
        cli_print_json(reply);
    else
        print_instruments(json_object_get(reply, "instruments"));
    json_decref(reply);
    return 0;
}

const struct cli_command instruments_command = {
    .name = "instruments",
    .summary = "show whether each of the daemon's instruments answers",
    .operands = "",
    .example = "cellbench instruments",
    .run = run,
};
