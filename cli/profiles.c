/* profiles.c - `cellbench profiles`. */
#include <curl/curl.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/client.h"
#include "cli/columns.h"
#include "cli/output.h"
#include "daemon/api/profile_library.h"
#include "lib/json.h"
#include "lib/quantity.h"

/* A daemon knows the lab's folder. Without one, the shipped profiles are still there. */
static json_t *ask_daemon(const struct cli_args *args, const char *name)
{
    struct text path = { 0 };
    struct error ignored;

    if (cli_value(args, "profiles") || access(cli_socket(args), F_OK) != 0)
        return NULL;

    char *escaped = name ? curl_easy_escape(NULL, name, 0) : NULL;
    text_addf(&path, "profiles%s%s", escaped ? "/" : "", escaped ? escaped : "");
    json_t *reply = client_get(args, path.data, &ignored);
    curl_free(escaped);
    text_free(&path);
    return reply;
}

static void print_list(const json_t *profiles)
{
    static const char *const titles[] = { "PROFILE", "FROM", "KIND", "CELL", NULL };
    struct columns columns = { .titles = titles };
    struct text table = { 0 };
    const json_t *item;
    size_t i;

    json_array_foreach (profiles, i, item) {
        bool faulty = *string_in(item, "error");

        columns_add(&columns, "%s", string_in(item, "name"));
        columns_add(&columns, "%s", field_flag(item, "shipped") ? "shipped" : "lab");
        columns_add(&columns, "%s", faulty ? "faulty" : string_in(item, "kind"));
        if (faulty)
            columns_add(&columns, "%s", string_in(item, "error"));
        else
            columns_add(&columns, "%s %s%s%s",
                        QUANTITY(number_in(item, "capacity_mah") / 1000, UNIT_AMPERE_HOUR),
                        string_in(item, "chemistry"), *string_in(item, "cell_name") ? ", " : "",
                        string_in(item, "cell_name"));
    }
    columns_finish(&columns, &table);
    printf("%s\n'cellbench profiles NAME' shows one, and --output FILE copies it.\n", table.data);
    text_free(&table);
}

static int list(const struct cli_args *args)
{
    json_t *reply = ask_daemon(args, NULL);

    if (!reply)
        reply = json_pack("{so}", "profiles", profile_library_list(cli_value(args, "profiles")));
    if (cli_wants_json(args))
        cli_print_json(reply);
    else
        print_list(json_object_get(reply, "profiles"));
    json_decref(reply);
    return 0;
}

static bool show(const struct cli_args *args, const char *name, struct error *err)
{
    json_t *reply = ask_daemon(args, name);
    struct output output;

    if (!reply) {
        char *text = profile_library_text(cli_value(args, "profiles"), name, err);
        if (!text)
            return false;
        reply = json_pack("{so so}", "name", value_string(name), "text", value_string(text));
        free(text);
    }

    bool ok = true;
    if (cli_wants_json(args) && !cli_value(args, "output")) {
        cli_print_json(reply);
    } else if ((ok = output_open_new(&output, cli_value(args, "output"), err))) {
        fputs(string_in(reply, "text"), output.stream);
        ok = output_close(&output, true, err);
    }
    json_decref(reply);
    return ok;
}

static int run(const struct cli_args *args)
{
    const char *folder = cli_value(args, "profiles");
    struct error err;

    if (folder && access(folder, R_OK | X_OK) != 0) {
        error_set(&err, ERROR_INPUT, "--profiles: cannot read the folder %s", folder);
        error_remedy(&err, "Check its name and permissions.");
    } else if (cli_operand_count(args)) {
        if (show(args, cli_operand(args, 0), &err))
            return 0;
    } else if (cli_value(args, "output")) {
        error_set(&err, ERROR_INPUT, "--output copies one profile");
        error_remedy(&err, "Name it: cellbench profiles an2412 --output my-cell.ini");
    } else {
        return list(args);
    }
    return cli_fail(&err);
}

static const struct cli_option options[] = {
    { "profiles", "FOLDER", "the lab's own profiles; by default the daemon's, if one runs" },
    CLI_OUTPUT_OPTION,
    { 0 },
};

const struct cli_command profiles_command = {
    .name = "profiles",
    .summary = "list the profiles, or show or copy one",
    .operands = "[NAME]",
    .max_operands = 1,
    .options = options,
    .example = "cellbench profiles\n"
               "cellbench profiles capacity-check --output my-cell.ini",
    .run = run,
};
